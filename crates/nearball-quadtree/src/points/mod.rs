//! [`PointQuadtree`], the compressed quadtree over points (Data-structure 3.1 C).
//!
//! The points are stored in Morton order, so the points of any cell are one slice. The queries use
//! a tree whose leaves, the *buckets*, hold several points each. The paper's index keeps its
//! centres here, and the well-separated pairs come from the same tree divided down to single
//! points.

mod in_shape;
mod nearest;
mod search_node;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;
use core::slice;

use once_cell::race::OnceBox;

use crate::aabb::Aabb;
use crate::ball::Ball;
use crate::cell::Cell;
use crate::error::{Error, check_box, check_point};
use crate::morton;
use crate::node::Node;
use crate::tree::{MAX_CELLS, Quadtree};
use search_node::SearchNode;

/// The most points in a bucket, unless they all coincide. Larger buckets make the tree smaller, and
/// leave a query more points to scan. No comparison of sizes is on record;
/// `cargo xtask bench --compare quadtree` prints both the bytes and the query times.
const BUCKET_CAPACITY: usize = 16;

/// A point and its payload.
type Entry<const D: usize, T> = ([f64; D], T);

/// Points with a `T` each, in Morton order, under a compressed quadtree.
///
/// Points that coincide stand together, in input order. The first search for a shape or for the nearest
/// points takes one pass over them all, to put a box around those of each node.
///
/// ```
/// use nearball_quadtree::{Aabb, PointQuadtree};
///
/// let tree = PointQuadtree::new([([1.0, 1.0], 'a'), ([4.0, 2.0], 'b')])?;
/// let window = Aabb { min: [3.0, 0.0], max: [5.0, 5.0] };
/// assert!(tree.iter_in(&window).eq([&([4.0, 2.0], 'b')]));
/// assert_eq!(tree.nearest_iter(&[1.0, 3.0])?.next(), Some((2.0, &([1.0, 1.0], 'a'))));
/// # Ok::<(), nearball_quadtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PointQuadtree<const D: usize, T> {
    points: Vec<Entry<D, T>>,
    /// The tree down to the buckets. Every node has a value: the range of `points` inside it.
    buckets: Quadtree<D, Range<usize>>,
    /// The nodes of `buckets` with their boxes, from the first search on. The paper's structures never search.
    search_nodes: OnceBox<Vec<SearchNode<D>>>,
    /// The same tree down to single positions, once [`Self::tree`] has been called.
    whole: OnceBox<Quadtree<D, Range<usize>>>,
}

impl<const D: usize, T> PointQuadtree<D, T> {
    /// Builds the tree in O(n log n) time.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] for a coordinate that is not finite or is past 1e150 in magnitude, and
    /// [`Error::TooManyCells`] for more than 2³¹ − 1 points.
    pub fn new(points: impl IntoIterator<Item = ([f64; D], T)>) -> Result<Self, Error> {
        let mut points: Vec<_> = points.into_iter().collect();
        if points.len() > MAX_CELLS {
            return Err(Error::TooManyCells(MAX_CELLS));
        }
        points.iter().enumerate().try_for_each(|(index, (point, _))| check_point(index, point))?;
        points.shrink_to_fit();
        morton::sort(&mut points, |(point, _)| Cell::finest(point));
        let buckets = subdivide(&points, BUCKET_CAPACITY);
        Ok(Self { points, buckets, search_nodes: OnceBox::new(), whole: OnceBox::new() })
    }

    /// The nodes that a search reads. There are none if there are no points.
    #[inline]
    fn search_nodes(&self) -> &[SearchNode<D>] {
        self.search_nodes.get_or_init(|| Box::new(SearchNode::all_of(self)))
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// All points, in Morton order.
    pub fn points(&self) -> &[([f64; D], T)] {
        &self.points
    }

    /// All points, in Morton order, with their payloads to change.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = (&[f64; D], &mut T)> {
        self.points.iter_mut().map(|(point, payload)| (&*point, payload))
    }

    /// A summary of the points in each node of [`buckets`](Self::buckets), in a vector by
    /// [index](Node::index). A leaf's summary is `of_points` of its points. Any other starts as that of
    /// no points, and `merge` adds each child's to it. The example `barnes_hut` sums masses in this way.
    pub fn fold_up<U>(
        &self,
        mut of_points: impl FnMut(&[([f64; D], T)]) -> U,
        merge: impl FnMut(&mut U, &U),
    ) -> Vec<U> {
        let own_points =
            |node: Node<'_, D, _>| if node.is_leaf() { self.points_of(node) } else { &[] };
        self.buckets.fold_up(|node| of_points(own_points(node)), merge)
    }

    /// The top of the tree, which all queries here use. A leaf holds up to 16 points, or any number
    /// that coincide. Each node's value is the range of [`points`](Self::points) that it holds.
    pub fn buckets(&self) -> &Quadtree<D, Range<usize>> {
        &self.buckets
    }

    /// The whole tree: [`buckets`](Self::buckets), divided until each distinct position is a leaf.
    ///
    /// It is about eight times as large, so it is built at the first call, and then kept.
    pub fn tree(&self) -> &Quadtree<D, Range<usize>> {
        self.whole.get_or_init(|| Box::new(subdivide(&self.points, 1)))
    }

    /// The points inside `cell`, in O(log n) time.
    pub fn points_in(&self, cell: &Cell<D>) -> &[([f64; D], T)] {
        let found = self.buckets.query(cell);
        if let Some(node) = found.enclosed {
            return self.points_of(node);
        }
        if !found.enclosing.is_leaf() {
            return &[];
        }
        let (bucket, bounds) = (self.points_of(found.enclosing), cell.bounds());
        let start = bucket.iter().take_while(|(point, _)| !bounds.contains(point)).count();
        let len = bucket[start..].iter().take_while(|(point, _)| bounds.contains(point)).count();
        &bucket[start..start + len]
    }

    /// The points in the closed box `bounds`, in Morton order. Its faces may be infinite.
    /// This is [`iter_in`](Self::iter_in), checked and collected.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if `bounds` has a NaN.
    pub fn points_in_box(&self, bounds: &Aabb<D>) -> Result<Vec<&([f64; D], T)>, Error> {
        check_box(bounds)?;
        Ok(self.collect_in(bounds))
    }

    /// The points whose [`distance`](crate::distance) from `center` is at most `radius`, in Morton order.
    /// This is [`iter_in`](Self::iter_in) for a [`Ball`], checked and collected.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if a coordinate of `center` is not finite or is past 1e150 in magnitude,
    /// and [`Error::Radius`] if `radius` is negative or NaN.
    pub fn points_in_ball(
        &self,
        center: &[f64; D],
        radius: f64,
    ) -> Result<Vec<&([f64; D], T)>, Error> {
        check_point(0, center)?;
        if radius.is_nan() || radius < 0.0 {
            return Err(Error::Radius(radius));
        }
        Ok(self.collect_in(&Ball::new(*center, radius)))
    }

    /// The bytes that the tree holds on the heap, without any that its payloads own.
    pub fn memory_usage(&self) -> usize {
        let whole = self.whole.get().map_or(0, Quadtree::memory_usage);
        let nodes = self.buckets.memory_usage()
            + self.search_nodes.get().map_or(0, |nodes| size_of_val(&**nodes));
        size_of_val(&*self.points) + nodes + whole
    }

    fn points_of(&self, node: Node<'_, D, Range<usize>>) -> &[Entry<D, T>] {
        &self.points[node.positions()]
    }
}

impl<const D: usize> Node<'_, D, Range<usize>> {
    fn positions(self) -> Range<usize> {
        self.value().cloned().unwrap_or_default()
    }
}

impl<'a, const D: usize, T> IntoIterator for &'a PointQuadtree<D, T> {
    type Item = &'a ([f64; D], T);
    type IntoIter = slice::Iter<'a, ([f64; D], T)>;

    fn into_iter(self) -> Self::IntoIter {
        self.points.iter()
    }
}

/// The tree over sorted points. Each node below the root is the smallest cell around its points,
/// and is divided if it has more than `capacity` points and they do not all coincide.
fn subdivide<const D: usize, T>(
    points: &[Entry<D, T>],
    capacity: usize,
) -> Quadtree<D, Range<usize>> {
    let (mut cells, mut values) = (Vec::new(), Vec::new());
    let mut stack = Vec::new();
    stack.push(0..points.len());
    while let Some(run) = stack.pop() {
        let held = &points[run.clone()];
        let (cell, is_leaf) = match held.first().zip(held.last()) {
            Some(((first, _), (last, _))) if !cells.is_empty() => {
                let cell = Cell::finest(first).join(&Cell::finest(last));
                (cell, held.len() <= capacity || first == last)
            }
            _ => (Cell::ROOT, false),
        };
        cells.push(cell);
        values.push(Some(run.clone()));
        // The last child is pushed first, so that the children leave the stack in Morton order.
        let mut rest = if is_leaf { &[] } else { held };
        while let Some((last, _)) = rest.last() {
            let child = Cell::at_level(last, cell.level() - 1).bounds();
            let start = rest.partition_point(|(point, _)| !child.contains(point));
            stack.push(run.start + start..run.start + rest.len());
            rest = &rest[..start];
        }
    }
    Quadtree::from_preorder(cells, values)
}
