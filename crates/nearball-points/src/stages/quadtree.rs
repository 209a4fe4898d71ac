//! The paper's own structure for the centres: a compressed quadtree (Data-structure 3.1 C), with a
//! count and tight bounds for each node.

use std::fmt;
use std::ops::Range;

use nearball_engine::memory;
use nearball_engine::{Bracket, outer_radius};
use nearball_quadtree::{Aabb, Grid, Node, PointQuadtree};

use super::{CenterCell, CenterCells, CenterRanks, by_cells};
use crate::error::{Error, Item, check_item, check_point, check_range, check_shape, out_of_memory};

/// This bit marks the key of a single item, whose other bits are the item's index in Morton order.
/// Any other key is the index of a node.
const SINGLE: u64 = 1 << 32;
/// An estimate of a build's peak memory, as a multiple of its list of points. It covers that list,
/// the keys of its sort and the nodes. Too small a value lets a build abort where it should give an
/// error, and too large a value refuses builds that fit. No measurement is on record: to check the
/// value, run a build under a counting allocator.
const BUILD_MEMORY_FACTOR: usize = 6;
/// What the quadtree keeps beside each centre.
#[derive(Clone, Copy)]
struct Payload {
    id: u32,
    radius: f64,
}

/// A static set of centres in a compressed quadtree, which keeps the paper's bounds at any spread.
/// It finds the k-th distance within factor 2 in O(log n) time, and counts in O(log n + 1/δ^D).
///
/// It takes O(n) space and O(n log n) time to build. An item's id is its position in the input.
/// [`PointIndex`](crate::PointIndex) is faster on most inputs, and can be exact.
///
/// ```
/// use nearball_points::{CenterRanks, QuadtreeCenters};
///
/// let centers = QuadtreeCenters::new(&[[0.0, 0.0], [3.0, 4.0], [30.0, 40.0]])?;
/// assert_eq!(centers.count(&[0.0, 0.0], 6.0, 0.5)?, 2);
/// let second = centers.kth_center(&[0.0, 0.0], 2, &mut 0)?;
/// assert!(second.lower <= 5.0 && 5.0 <= second.upper);
/// # Ok::<(), nearball_points::Error>(())
/// ```
#[derive(Clone)]
pub struct QuadtreeCenters<const D: usize> {
    tree: PointQuadtree<D, Payload>,
    /// The cell of each node, by the node's index. It is empty if there are no items.
    cells: Vec<CenterCell<D>>,
}

impl<const D: usize> QuadtreeCenters<D> {
    /// Indexes `points`.
    ///
    /// # Errors
    ///
    /// [`Error::Coordinate`] if a coordinate is not finite or too large, [`Error::Dimension`]
    /// unless `D` is from 1 to 6, [`Error::TooMany`] if there are more points than the tree can
    /// hold, and [`Error::Memory`] if the build would not fit in memory.
    pub fn new(points: &[[f64; D]]) -> Result<Self, Error> {
        Self::build(points.iter().map(|&point| (point, 0.0)), Item::Point)
    }

    /// Indexes the centres of balls. The radii only go into the bounds of each [`CenterCell`].
    ///
    /// # Errors
    ///
    /// [`Error::Radius`] if a radius is negative, not finite or too large, and otherwise as for
    /// [`new`](Self::new).
    pub fn with_radii(
        balls: impl ExactSizeIterator<Item = ([f64; D], f64)>,
    ) -> Result<Self, Error> {
        Self::build(balls, Item::Ball)
    }

    fn build(
        items: impl ExactSizeIterator<Item = ([f64; D], f64)>,
        name: fn(usize) -> Item,
    ) -> Result<Self, Error> {
        let len = items.len();
        check_shape(D, len)?;
        // The quadtree's own allocations abort if they fail, so the memory is checked first.
        memory::check_available::<[([f64; D], Payload); BUILD_MEMORY_FACTOR]>(len)
            .map_err(out_of_memory)?;
        let mut points = Vec::with_capacity(len);
        for (id, (center, radius)) in items.enumerate() {
            check_item(name(id), &center, radius)?;
            points.push((center, Payload { id: id as u32, radius }));
        }
        // The points have been checked, so the quadtree can only refuse their number.
        let tree = PointQuadtree::new(points).map_err(|_| Error::TooMany(len))?;
        let mut centers = Self { tree, cells: Vec::new() };
        centers.cells = centers.node_cells().unwrap_or_default();
        Ok(centers)
    }

    /// Works out the cell of each node, from the leaves up. Returns `None` if there are no items.
    fn node_cells(&self) -> Option<Vec<CenterCell<D>>> {
        let mut cells = vec![self.single(0)?; self.tree.buckets().nodes().len()];
        for node in self.tree.buckets().nodes().rev() {
            let whole = self.parts(node, &cells).reduce(|a, b| CenterCell {
                centers: a.centers.union(&b.centers),
                min_radius: a.min_radius.min(b.min_radius),
                max_radius: a.max_radius.max(b.max_radius),
                count: a.count + b.count,
                key: a.key,
            });
            cells[node.index()] = CenterCell { key: node.index() as u64, ..whole? };
        }
        Some(cells)
    }

    /// The items of a leaf, or else the `cells` of the node's children.
    fn parts<'a>(
        &'a self,
        node: Node<'a, D, Range<usize>>,
        cells: &'a [CenterCell<D>],
    ) -> impl Iterator<Item = CenterCell<D>> {
        let places = node.value().filter(|_| node.is_leaf()).cloned().unwrap_or_default();
        let children = node.children().map(|child| cells[child.index()]);
        places.filter_map(|place| self.single(place)).chain(children)
    }

    /// The cell of the item at this index in Morton order.
    fn single(&self, place: usize) -> Option<CenterCell<D>> {
        let (center, payload) = self.tree.points().get(place)?;
        Some(CenterCell::single(*center, payload.radius, SINGLE | place as u64))
    }

    fn node(&self, cell: &CenterCell<D>) -> Option<Node<'_, D, Range<usize>>> {
        self.tree.buckets().node(usize::try_from(cell.key).ok()?)
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.tree.points().len()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.tree.points().is_empty()
    }

    /// A count that includes every centre within `radius` of `query`, and none beyond
    /// `(1 + delta)·radius`. The items' radii are ignored.
    ///
    /// # Errors
    ///
    /// [`Error::Exact`] if `delta` is 0, [`Error::Radius`] or [`Error::Delta`] if `radius` or
    /// `delta` is negative or not finite, and [`Error::Coordinate`] if a coordinate of `query` is
    /// not finite or too large.
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        check_range(radius, delta)?;
        if delta == 0.0 {
            return Err(Error::Exact("delta"));
        }
        by_cells::count(self, query, [radius, outer_radius(radius, delta)], &mut 0)
    }

    /// The bytes that the structure holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.tree.memory_usage() + size_of_val(&*self.cells)
    }
}

impl<const D: usize> CenterCells<D> for QuadtreeCenters<D> {
    fn center_count(&self) -> usize {
        self.len()
    }

    fn cells_near(
        &self,
        query: &[f64; D],
        radius: f64,
        work: &mut usize,
    ) -> Result<Vec<CenterCell<D>>, Error> {
        check_range(radius, 0.0)?;
        check_point(Item::Query, query)?;
        let bounds = Aabb::within(query, radius);
        let grid = Grid::with_side_at_most(2.0 * bounds.longest_side().1);
        // `realize` refuses only a NaN, and the checks above rule that out.
        let Ok(near) = self.tree.buckets().realize(&bounds, grid) else { return Ok(Vec::new()) };
        *work += near.steps;
        // A leaf that is larger than the grid's cells may hold points near the query, so it is
        // kept. A larger inner node is not, because its nearby points are all in nodes that are
        // listed too.
        let nodes = near.inside.iter().chain(near.around.iter().filter(|node| node.is_leaf()));
        Ok(nodes.filter_map(|node| self.cells.get(node.index()).copied()).collect())
    }

    fn split(&self, cell: &CenterCell<D>, parts: &mut Vec<CenterCell<D>>) {
        if let Some(node) = self.node(cell) {
            parts.extend(self.parts(node, &self.cells));
        }
    }

    fn member(&self, cell: &CenterCell<D>) -> Option<(usize, CenterCell<D>)> {
        let place = match cell.key.checked_sub(SINGLE) {
            Some(place) => usize::try_from(place).ok()?,
            None => self.node(cell)?.value()?.start,
        };
        Some((self.tree.points().get(place)?.1.id as usize, self.single(place)?))
    }
}

impl<const D: usize> CenterRanks<D> for QuadtreeCenters<D> {
    fn kth_center(&self, query: &[f64; D], k: usize, work: &mut usize) -> Result<Bracket, Error> {
        by_cells::kth_center(self, query, k, work)
    }
}

impl<const D: usize> fmt::Debug for QuadtreeCenters<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QuadtreeCenters").field("len", &self.len()).finish_non_exhaustive()
    }
}
