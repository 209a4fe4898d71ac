//! The centres in a compressed quadtree (3.1 C).

use std::fmt;
use std::ops::Range;

use nearball_engine::room;
use nearball_engine::{Bracket, outer_radius};
use nearball_quadtree::{Aabb, Grid, Node, PointQuadtree};

use super::{CenterCell, CenterCells, CenterRanks, by_cells};
use crate::error::{Error, Item, check_item, check_point, check_range, check_shape, no_room};

/// Marks the key of a single item, which is its place in Morton order. Other keys are nodes.
const SINGLE: u64 = 1 << 32;

#[derive(Clone, Copy)]
struct Payload {
    id: u32,
    radius: f64,
}

/// A static set of centres in a compressed quadtree, with the paper's bounds at any spread: the
/// k-th distance within factor 2 in O(log n) time, and counts in O(log n + 1/δ^D).
///
/// It takes O(n) space and O(n log n) time to build. An item's id is its position in the input.
/// [`PointIndex`](crate::PointIndex) is faster on most inputs, and can be exact.
#[derive(Clone)]
pub struct QuadtreeCenters<const D: usize> {
    tree: PointQuadtree<D, Payload>,
    /// The tight bounds of each node. There are none if there are no items.
    cells: Vec<CenterCell<D>>,
}

impl<const D: usize> QuadtreeCenters<D> {
    /// Indexes `points`.
    pub fn new(points: &[[f64; D]]) -> Result<Self, Error> {
        Self::build(points.iter().map(|&point| (point, 0.0)), Item::Point)
    }

    /// Indexes the centres of balls. The radii only go into the bounds of each [`CenterCell`].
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
        // The points, the keys of their sort, and the nodes above them.
        room::check::<[([f64; D], Payload); 6]>(len).map_err(no_room)?;
        let mut points = Vec::with_capacity(len);
        for (id, (center, radius)) in items.enumerate() {
            check_item(name(id), &center, radius)?;
            points.push((center, Payload { id: id as u32, radius }));
        }
        // The points are valid, which leaves only their number to refuse.
        let tree = PointQuadtree::new(points).map_err(|_| Error::TooMany(len))?;
        let mut centers = Self { tree, cells: Vec::new() };
        centers.cells = centers.measure().unwrap_or_default();
        Ok(centers)
    }

    /// The cell of each node, from the leaves up.
    fn measure(&self) -> Option<Vec<CenterCell<D>>> {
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

    /// A count that takes in every centre within `radius`, and none beyond `(1 + delta)·radius`.
    /// `delta` must be above 0.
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
        // Only a NaN is refused.
        let Ok(near) = self.tree.buckets().realize(&bounds, grid) else { return Ok(Vec::new()) };
        *work += near.steps;
        // A bucket may be larger than the grid's cells. Any other large node has none of its
        // points in them, but for those of the nodes inside.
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
