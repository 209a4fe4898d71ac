//! The registered and associated lists (Data-structure 3.1 A and B), from which `QuadtreeRange`
//! finds large balls.
//!
//! Each ball picks the grid whose side is two to four times its radius, and is *registered* in the
//! cells of that grid that it meets. All those cells make a compressed quadtree. A node's
//! *associated list* has the balls that meet the node and are registered in it or in an ancestor.
//! Such balls are disjoint, and their radii are at least a quarter of the node's side. So a list
//! has O(1) balls, and all lists together take O(n) space.

use bumpalo::Bump;
use nearball_points::Error;
use nearball_points::memory;
use nearball_quadtree::{Aabb, Ball, Cell, Grid, Node, Quadtree, Shape, distance};

/// An estimate of the peak memory of `Quadtree::new`, in copies of its input. It allows for the
/// sort, and for up to two nodes for each cell in vectors that double. It is a count, not a
/// measurement: if it is too low, building a `QuadtreeRange` under `ulimit -v` aborts at some
/// limit.
const BUILD_COPIES: usize = 8;

/// A ball, after its id.
type BallWithId<const D: usize> = (usize, Ball<D>);

/// The quadtree of the cells in which balls are registered, with each node's associated list.
#[derive(Clone)]
pub(crate) struct AssociatedLists<const D: usize> {
    /// The balls of radius above 0, in order of id. A point has no grid to register in.
    balls: Vec<BallWithId<D>>,
    tree: Quadtree<D, ()>,
    /// The associated lists end to end, in the nodes' preorder. Each entry is a position in
    /// `balls`.
    entries: Vec<u32>,
    /// The list of node `i` is `entries[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
}

impl<const D: usize> AssociatedLists<D> {
    /// Builds the lists, or names two balls that overlap. The caller has checked the balls'
    /// numbers.
    pub(crate) fn new(input: &[Ball<D>]) -> Result<Self, Error> {
        let all = || input.iter().copied().enumerate();
        let with_radius = all().filter(|(_, ball)| ball.radius > 0.0);
        let mut balls = Vec::new();
        memory::try_reserve(&mut balls, with_radius.clone().count())?;
        balls.extend(with_radius);
        balls.shrink_to_fit();
        let (tree, registered) = register(&balls, input.len())?;
        let mut lists = Self { balls, tree, entries: Vec::new(), starts: vec![0] };
        lists.associate(&registered)?;
        // A point is in no list, so it is compared with the list of the deepest node around it.
        for point in all().filter(|(_, ball)| ball.radius == 0.0) {
            if let Ok(node) = lists.tree.locate(&point.1.center) {
                lists.list(node).try_for_each(|other| check_disjoint(&point, other))?;
            }
        }
        Ok(lists)
    }

    /// Fills in each node's list, from its parent's list and the balls registered in the node.
    ///
    /// Two balls that overlap are both in the list of some cell where the smaller is registered. So
    /// the first overlap ends the build before any list can grow long.
    fn associate(&mut self, mut registered: &[Registration<D>]) -> Result<(), Error> {
        let arena = Bump::new();
        // The index and the list of each ancestor of the current node. These lists hold a copy of
        // each ball beside its position, which saves looking the ball up for every child.
        let mut path: Vec<(usize, &[(u32, BallWithId<D>)])> = Vec::new();
        let mut list = Vec::new();
        for node in self.tree.nodes() {
            let parent = node.parent().map(Node::index);
            while path.pop_if(|(above, _)| Some(*above) != parent).is_some() {}
            let bounds = node.cell().bounds();
            let inherited = path.last().map_or(&[][..], |(_, list)| list);
            list.clear();
            list.extend(inherited.iter().filter(|(_, (_, ball))| PaddedBall(ball).meets(&bounds)));

            while let Some((_, position)) =
                registered.first().filter(|(cell, _)| cell == node.cell())
            {
                let ball = self.balls[*position as usize];
                list.iter().try_for_each(|(_, other)| check_disjoint(&ball, other))?;
                list.push((*position, ball));
                registered = &registered[1..];
            }
            memory::try_reserve(&mut self.entries, list.len())?;
            self.entries.extend(list.iter().map(|(position, _)| *position));
            memory::try_reserve(&mut self.starts, 1)?;
            self.starts.push(self.entries.len());
            if !node.is_leaf() {
                // A full arena allocates a chunk of up to twice its size.
                if arena.chunk_capacity() < size_of_val(&*list) {
                    memory::check_available(2 * arena.allocated_bytes())?;
                }
                path.push((node.index(), arena.alloc_slice_copy(&list)));
            }
        }
        self.entries.shrink_to_fit();
        self.starts.shrink_to_fit();
        Ok(())
    }

    fn list(&self, node: Node<'_, D, ()>) -> impl Iterator<Item = &BallWithId<D>> {
        self.positions(node).iter().map(|&position| &self.balls[position as usize])
    }

    /// The node's associated list, as positions in `balls`.
    fn positions(&self, node: Node<'_, D, ()>) -> &[u32] {
        &self.entries[self.starts[node.index()]..self.starts[node.index() + 1]]
    }

    /// The balls of radius `min_radius` or more that `meets` accepts, in order of id (Lemma 3.3).
    /// `meets` must reject every ball that does not meet `bounds`, and `bounds` must have no NaN.
    pub(crate) fn large_balls(
        &self,
        bounds: &Aabb<D>,
        min_radius: f64,
        meets: impl Fn(&Ball<D>) -> bool,
        work: &mut usize,
    ) -> Result<Vec<BallWithId<D>>, Error> {
        // A large ball that meets a cell of this grid is registered in that cell or above it, and
        // so is in the list of the deepest node around the cell.
        let grid = PaddedBall(&Ball::new([0.0; D], min_radius)).grid();
        // `realize` refuses only bounds with a NaN.
        let Ok(nodes) = self.tree.realize(bounds, grid) else { return Ok(Vec::new()) };
        *work += nodes.steps;
        let mut found = Vec::new();
        for &node in nodes.around.iter().chain(&nodes.inside) {
            *work += self.positions(node).len();
            memory::try_reserve(&mut found, self.positions(node).len())?;
            found.extend(self.positions(node).iter().copied().filter(|&position| {
                let (_, ball) = &self.balls[position as usize];
                ball.radius >= min_radius && meets(ball)
            }));
        }
        // `balls` is in order of id, so sorting the positions also sorts the ids.
        found.sort_unstable();
        found.dedup();
        let mut balls = Vec::new();
        memory::try_reserve(&mut balls, found.len())?;
        balls.extend(found.into_iter().map(|position| self.balls[position as usize]));
        Ok(balls)
    }

    pub(crate) fn memory_usage(&self) -> usize {
        let tables = size_of_val(&*self.entries) + size_of_val(&*self.starts);
        size_of_val(&*self.balls) + self.tree.memory_usage() + tables
    }
}

/// A cell, and the position of one ball that is registered in it.
type Registration<const D: usize> = (Cell<D>, u32);

/// Registers each ball. Gives the tree of the cells, and the registrations in that tree's preorder.
/// `input_len` is the number of balls, points included, for the message of an error.
fn register<const D: usize>(
    balls: &[BallWithId<D>],
    input_len: usize,
) -> Result<(Quadtree<D, ()>, Vec<Registration<D>>), Error> {
    // The balls are valid, so the quadtree can refuse only the number of cells.
    let too_many = |_| Error::TooMany(input_len);
    let mut registered = Vec::new();
    for ((_, ball), position) in balls.iter().zip(0..) {
        let cells = PaddedBall(ball).grid().cover(&PaddedBall(ball)).map_err(too_many)?;
        memory::try_reserve(&mut registered, cells.len())?;
        registered.extend(cells.into_iter().map(|cell| (cell, position)));
    }
    registered.sort_unstable();
    let cells = registered.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, ()));
    memory::check_available(BUILD_COPIES * size_of::<(Cell<D>, usize)>() * cells.clone().count())?;
    Ok((Quadtree::new(cells).map_err(too_many)?, registered))
}

/// Refuses two balls that overlap. Touching balls pass, and so do repeated points.
fn check_disjoint<const D: usize>(
    (a, one): &BallWithId<D>,
    (b, other): &BallWithId<D>,
) -> Result<(), Error> {
    if distance(&one.center, &other.center) < one.radius + other.radius {
        return Err(Error::Overlap(*a.min(b), *a.max(b)));
    }
    Ok(())
}

/// A ball, grown by more than the rounding error of any distance to it. The lists use this shape,
/// so that they miss no ball whose computed distance puts it in range.
struct PaddedBall<'a, const D: usize>(&'a Ball<D>);

impl<const D: usize> PaddedBall<'_, D> {
    /// The grown radius, with the same allowance for rounding as [`Aabb::within`] makes.
    fn radius(&self) -> f64 {
        Aabb::within(&[0.0], self.0.radius).max[0]
    }

    /// The grid in which the ball is registered. A larger ball never has a finer one.
    fn grid(&self) -> Grid {
        Grid::with_side_at_most(4.0 * self.radius())
    }

    fn meets(&self, bounds: &Aabb<D>) -> bool {
        self.distance_to(bounds) == 0.0
    }
}

impl<const D: usize> Shape<D> for PaddedBall<'_, D> {
    fn bounds(&self) -> Aabb<D> {
        Aabb::within(&self.0.center, self.0.radius)
    }

    fn diameter(&self) -> f64 {
        2.0 * self.radius()
    }

    /// Widens `other` to the next `f64` on each side. A cell's box ends at its last `f64` point,
    /// and two balls might meet only in the gap between the boxes of adjacent cells.
    fn distance_to(&self, other: &Aabb<D>) -> f64 {
        let grown = Aabb { min: other.min.map(f64::next_down), max: other.max.map(f64::next_up) };
        Ball::new(self.0.center, self.radius()).distance_to(&grown)
    }
}
