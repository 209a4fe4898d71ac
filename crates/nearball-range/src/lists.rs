//! The registered and associated lists (Data-structure 3.1 A and B).
//!
//! A ball is *registered* in the cells that it meets of one grid, whose side is two to four times
//! its radius. Those cells make a compressed quadtree. A node's *associated* list has the balls that
//! meet it and are registered in it or above it. They are disjoint, and at least a quarter of the
//! node's side in radius, so there are O(1) of them.

use bumpalo::Bump;
use nearball_engine::room::{self, Gather, Grow};
use nearball_points::Error;
use nearball_quadtree::{Aabb, Cell, Grid, Node, Quadtree, Shape, distance};

use crate::ball::Ball;

/// A ball and its id.
type Listed<const D: usize> = (usize, Ball<D>);

#[derive(Clone)]
pub(crate) struct Lists<const D: usize> {
    /// The balls that are not points. A point has no grid to register in.
    balls: Vec<Listed<D>>,
    tree: Quadtree<D, ()>,
    /// The associated lists end to end, as places in `balls`.
    entries: Vec<u32>,
    /// Where each node's list starts in `entries`, and where the last one ends.
    starts: Vec<usize>,
}

impl<const D: usize> Lists<D> {
    /// The lists of valid balls, or two of them that overlap.
    pub(crate) fn new(input: &[Ball<D>]) -> Result<Self, Error> {
        let all = || input.iter().copied().enumerate();
        let mut balls = all().filter(|(_, ball)| ball.radius > 0.0).gather();
        balls.shrink_to_fit();
        // Valid balls leave the quadtree only their number to refuse.
        let (tree, registered) = register(&balls).map_err(|_| Error::TooMany(input.len()))?;
        let mut lists = Self { balls, tree, entries: Vec::new(), starts: vec![0] };
        lists.associate(&registered)?;
        for point in all().filter(|(_, ball)| ball.radius == 0.0) {
            if let Ok(node) = lists.tree.locate(&point.1.center) {
                lists.list(node).try_for_each(|other| check_disjoint(&point, other))?;
            }
        }
        Ok(lists)
    }

    /// Hands the lists down the tree. Two balls that overlap meet in the list of a cell where the
    /// smaller is registered, so the first overlap ends this before any list can grow long.
    fn associate(&mut self, mut registered: &[(Cell<D>, u32)]) -> Result<(), Error> {
        // A list on its way down carries the balls themselves, which saves looking each one up.
        let arena = Bump::new();
        let mut path: Vec<(usize, &[(u32, Listed<D>)])> = Vec::new();
        let mut list = Vec::new();
        for node in self.tree.nodes() {
            let parent = node.parent().map(Node::index);
            while path.pop_if(|(above, _)| Some(*above) != parent).is_some() {}
            let bounds = node.cell().bounds();
            let inherited = path.last().map_or(&[][..], |(_, list)| list);
            list.clear();
            list.extend(inherited.iter().filter(|(_, (_, ball))| Reach(ball).meets(&bounds)));

            while let Some((_, place)) = registered.first().filter(|(cell, _)| cell == node.cell())
            {
                let ball = self.balls[*place as usize];
                list.iter().try_for_each(|(_, other)| check_disjoint(&ball, other))?;
                list.push((*place, ball));
                registered = &registered[1..];
            }
            self.entries.put_all(list.iter().map(|(place, _)| *place));
            self.starts.put(self.entries.len());
            if !node.is_leaf() {
                // The arena doubles when it is full.
                if arena.chunk_capacity() < size_of_val(&*list) {
                    room::need::<u8>(2 * arena.allocated_bytes());
                }
                path.push((node.index(), arena.alloc_slice_copy(&list)));
            }
        }
        self.entries.shrink_to_fit();
        self.starts.shrink_to_fit();
        Ok(())
    }

    fn list(&self, node: Node<'_, D, ()>) -> impl Iterator<Item = &Listed<D>> {
        self.places(node).iter().map(|&place| &self.balls[place as usize])
    }

    fn places(&self, node: Node<'_, D, ()>) -> &[u32] {
        &self.entries[self.starts[node.index()]..self.starts[node.index() + 1]]
    }

    /// The balls of radius `min_radius` or more that `meets` accepts, in order of id (Lemma 3.3).
    /// It may accept only balls that meet `bounds`.
    pub(crate) fn large(
        &self,
        bounds: &Aabb<D>,
        min_radius: f64,
        meets: impl Fn(&Ball<D>) -> bool,
        work: &mut usize,
    ) -> Vec<Listed<D>> {
        // A large ball that meets a cell of this grid is registered in that cell or above it, and
        // so is in the list of the deepest node around the cell.
        let grid = Reach(&Ball::new([0.0; D], min_radius)).grid();
        // Only a NaN is refused.
        let Ok(nodes) = self.tree.realize(bounds, grid) else { return Vec::new() };
        *work += nodes.steps;
        let mut found = Vec::new();
        for &node in nodes.around.iter().chain(&nodes.inside) {
            *work += self.places(node).len();
            found.extend(self.places(node).iter().copied().filter(|&place| {
                let (_, ball) = &self.balls[place as usize];
                ball.radius >= min_radius && meets(ball)
            }));
        }
        // Places order as ids do.
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|place| self.balls[place as usize]).collect()
    }

    pub(crate) fn memory_usage(&self) -> usize {
        let tables = size_of_val(&*self.entries) + size_of_val(&*self.starts);
        size_of_val(&*self.balls) + self.tree.memory_usage() + tables
    }
}

/// The tree of the cells in which balls are registered, and each cell with each of its balls, in
/// the tree's order.
type Register<const D: usize> = (Quadtree<D, ()>, Vec<(Cell<D>, u32)>);

fn register<const D: usize>(balls: &[Listed<D>]) -> Result<Register<D>, nearball_quadtree::Error> {
    let mut registered = Vec::new();
    for ((_, ball), place) in balls.iter().zip(0..) {
        let cells = Reach(ball).grid().cover(&Reach(ball))?;
        registered.put_all(cells.into_iter().map(|cell| (cell, place)));
    }
    registered.sort_unstable();
    let cells = registered.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, ()));
    // The sort, and up to two nodes for each cell in vectors that double.
    room::need::<[(Cell<D>, usize); 8]>(cells.clone().count());
    Ok((Quadtree::new(cells)?, registered))
}

/// Touching balls pass, and so do repeated points.
fn check_disjoint<const D: usize>(
    (a, one): &Listed<D>,
    (b, other): &Listed<D>,
) -> Result<(), Error> {
    if distance(&one.center, &other.center) < one.radius + other.radius {
        return Err(Error::Overlap(*a.min(b), *a.max(b)));
    }
    Ok(())
}

/// A ball, grown by more than the rounding of any distance to it.
struct Reach<'a, const D: usize>(&'a Ball<D>);

impl<const D: usize> Reach<'_, D> {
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

impl<const D: usize> Shape<D> for Reach<'_, D> {
    fn bounds(&self) -> Aabb<D> {
        Aabb::within(&self.0.center, self.0.radius)
    }

    fn diameter(&self) -> f64 {
        2.0 * self.radius()
    }

    /// Two balls may meet only between `f64` points, so a box stands for all that rounds into it.
    fn distance_to(&self, other: &Aabb<D>) -> f64 {
        let grown = Aabb { min: other.min.map(f64::next_down), max: other.max.map(f64::next_up) };
        Ball::new(self.0.center, self.radius()).distance_to(&grown)
    }
}
