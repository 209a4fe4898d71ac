//! The questions that the paper's later stages ask about the centres (Data-structure 3.1 C–E), as
//! traits. Two structures answer them: [`QuadtreeCenters`], which has the paper's bounds, and the
//! fast index, [`PointIndex`](crate::PointIndex).

mod by_cells;
mod fast;
mod quadtree;

use nearball_engine::Bracket;
use nearball_quadtree::Aabb;

use crate::error::Error;

pub use quadtree::QuadtreeCenters;

/// A set of items, with bounds on their centres and radii. For a single item the bounds are exact.
///
/// A [`CenterCells`] hands out such cells, and has an example.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CenterCell<const D: usize> {
    /// A box that holds the centres.
    pub centers: Aabb<D>,
    /// A lower bound on the items' radii.
    pub min_radius: f64,
    /// An upper bound on the items' radii.
    pub max_radius: f64,
    /// The number of items, at least 1.
    pub count: usize,
    /// The handle by which the structure that made the cell finds it again. It means nothing to any
    /// other code.
    pub key: u64,
}

impl<const D: usize> CenterCell<D> {
    /// The cell of one item.
    pub fn single(center: [f64; D], radius: f64, key: u64) -> Self {
        Self { centers: Aabb::point(center), min_radius: radius, max_radius: radius, count: 1, key }
    }

    /// Bounds on the distances from `query` to the items, where an item's distance is that of its
    /// centre less its radius, and at least 0. The bounds hold for the distances as `f64` computes
    /// them.
    #[inline]
    pub fn distances(&self, query: &[f64; D]) -> Bracket {
        Bracket::new(
            (self.centers.nearest_distance(query) - self.max_radius).max(0.0),
            (self.centers.farthest_distance(query) - self.min_radius).max(0.0),
        )
    }
}

/// A hierarchy of cells over the centres, which a search divides as far as it needs (Data-structure
/// 3.1 C and E of the paper).
///
/// A method that takes `work` adds its cost to that number: one for each node, cell or item that it
/// looks at.
///
/// ```
/// use nearball_points::{CenterCells, QuadtreeCenters};
///
/// let centers = QuadtreeCenters::new(&[[0.0, 0.0], [1.0, 0.0], [5.0, 5.0]])?;
/// let (query, mut work, mut count) = ([0.0, 0.0], 0, 0);
/// // Counts the points within 2 of the query, and divides only the cells that straddle 2.
/// let cells = centers.cells_near(&query, 2.0, &mut work)?;
/// centers.descend(cells, &mut work, &mut |cell| {
///     let distances = cell.distances(&query);
///     count += if distances.upper <= 2.0 { cell.count } else { 0 };
///     distances.lower <= 2.0 && 2.0 < distances.upper
/// });
/// assert_eq!(count, 2);
/// # Ok::<(), nearball_points::Error>(())
/// ```
pub trait CenterCells<const D: usize> {
    /// The number of items.
    fn center_count(&self) -> usize;

    /// A few cells that share no item, and together hold every centre within `radius` of `query`.
    /// They may hold other centres too.
    ///
    /// # Errors
    ///
    /// This crate's structures give [`Error::Radius`] if `radius` is negative or not finite, and
    /// [`Error::Coordinate`] if a coordinate of `query` is not finite or too large. A periodic
    /// [`PointIndex`](crate::PointIndex) gives [`Error::Periodic`].
    fn cells_near(
        &self,
        query: &[f64; D],
        radius: f64,
        work: &mut usize,
    ) -> Result<Vec<CenterCell<D>>, Error>;

    /// Appends to `parts` the cells that `cell` divides into. `cell` must have more than one item.
    /// Repeated division must end in single items.
    fn split(&self, cell: &CenterCell<D>, parts: &mut Vec<CenterCell<D>>);

    /// The id of some item in `cell`, and the cell of that item alone. Returns `None` if the cell's
    /// key names nothing in this structure.
    fn member(&self, cell: &CenterCell<D>) -> Option<(usize, CenterCell<D>)>;

    /// Calls `open` on each of `cells`. Where it returns true for a cell of several items, that
    /// cell is split, and `open` is called on the parts in the same way.
    fn descend(
        &self,
        mut cells: Vec<CenterCell<D>>,
        work: &mut usize,
        open: &mut dyn FnMut(&CenterCell<D>) -> bool,
    ) {
        while let Some(cell) = cells.pop() {
            *work += 1;
            if open(&cell) && cell.count > 1 {
                self.split(&cell, &mut cells);
            }
        }
    }
}

/// The distance to the k-th nearest centre, within factor 2 (Data-structure 3.1 D of the paper).
/// [`QuadtreeCenters`] has an example.
pub trait CenterRanks<const D: usize> {
    /// A bracket on the distance from `query` to its k-th nearest centre, with `upper ≤ 2·lower` up
    /// to rounding. `k` counts from 1, and radii are ignored. The number of nodes, cells and items
    /// looked at is added to `work`.
    ///
    /// # Errors
    ///
    /// This crate's structures give [`Error::Rank`] unless `k` is from 1 to the number of items,
    /// and [`Error::Coordinate`] if a coordinate of `query` is not finite or too large. A
    /// [`PointIndex`](crate::PointIndex) also gives [`Error::Periodic`] if it is periodic and has
    /// radii, and [`Error::Memory`] if memory is refused.
    fn kth_center(&self, query: &[f64; D], k: usize, work: &mut usize) -> Result<Bracket, Error>;
}

/// Approximate counts of the items within a radius (Lemma 3.4 of the paper).
///
/// ```
/// use nearball_points::{Counter, PointIndex};
///
/// let index = PointIndex::new(&[[0.0, 0.0], [1.0, 0.0], [5.0, 5.0]])?;
/// assert_eq!(index.count_within(&[0.0, 0.0], 2.0, 0.1, &mut 0)?, 2);
/// # Ok::<(), nearball_points::Error>(())
/// ```
pub trait Counter<const D: usize> {
    /// A count that includes every item within `radius` of `query`, and none beyond
    /// `(1 + delta)·radius`. An item's own radius is taken off its distance. The number of nodes,
    /// cells and items looked at is added to `work`.
    ///
    /// # Errors
    ///
    /// A [`PointIndex`](crate::PointIndex) gives [`Error::Radius`] or [`Error::Delta`] if `radius`
    /// or `delta` is negative or not finite, [`Error::Coordinate`] if a coordinate of `query` is
    /// not finite or too large, and [`Error::Memory`] if memory is refused. A counter that can only
    /// approximate gives [`Error::Exact`] if `delta` is 0.
    fn count_within(
        &self,
        query: &[f64; D],
        radius: f64,
        delta: f64,
        work: &mut usize,
    ) -> Result<usize, Error>;
}
