//! What the paper's later stages ask of the centres (Data-structure 3.1 C–E), as traits, and the
//! two structures that answer.
//!
//! Each method adds its cost to `work`: one for each node, cell or item that it looks at.

mod by_cells;
mod fast;
mod quadtree;

use nearball_engine::Bracket;
use nearball_quadtree::Aabb;

use crate::error::Error;

pub use quadtree::QuadtreeCenters;

/// Some items, with bounds on their centres and radii. For a single item the bounds are exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CenterCell<const D: usize> {
    /// A box that holds the centres.
    pub centers: Aabb<D>,
    /// No radius is less.
    pub min_radius: f64,
    /// No radius is greater.
    pub max_radius: f64,
    /// The number of items, at least 1.
    pub count: usize,
    /// What the stage that made the cell knows it by.
    pub key: u64,
}

impl<const D: usize> CenterCell<D> {
    /// The cell of one item.
    pub fn single(center: [f64; D], radius: f64, key: u64) -> Self {
        Self { centers: Aabb::point(center), min_radius: radius, max_radius: radius, count: 1, key }
    }

    /// Bounds on the distances from `query` to the items, radii taken off. They hold in `f64`.
    #[inline]
    pub fn distances(&self, query: &[f64; D]) -> Bracket {
        Bracket::new(
            (self.centers.nearest_distance(query) - self.max_radius).max(0.0),
            (self.centers.farthest_distance(query) - self.min_radius).max(0.0),
        )
    }
}

/// A hierarchy of cells over the centres (3.1 C and E).
pub trait CenterCells<const D: usize> {
    /// The number of items.
    fn center_count(&self) -> usize;

    /// A few cells that share no item, and hold every centre within `radius` of `query`.
    fn cells_near(
        &self,
        query: &[f64; D],
        radius: f64,
        work: &mut usize,
    ) -> Result<Vec<CenterCell<D>>, Error>;

    /// Appends the cells that `cell`, which has several items, divides into. Dividing again and
    /// again must end in single items.
    fn split(&self, cell: &CenterCell<D>, parts: &mut Vec<CenterCell<D>>);

    /// The id of some item of `cell`, and the cell of that item alone; none for a foreign cell.
    fn member(&self, cell: &CenterCell<D>) -> Option<(usize, CenterCell<D>)>;

    /// Shows `open` each of `cells`, and in turn the parts of those that it accepts.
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

/// The distance to the k-th nearest centre, within factor 2 (3.1 D).
pub trait CenterRanks<const D: usize> {
    /// A bracket on that distance, radii aside, with `upper ≤ 2·lower` up to rounding.
    fn kth_center(&self, query: &[f64; D], k: usize, work: &mut usize) -> Result<Bracket, Error>;
}

/// Approximate range counts (Lemma 3.4).
pub trait Counter<const D: usize> {
    /// A count that takes in every item within `radius`, and none beyond `(1 + delta)·radius`. An
    /// item's own radius is taken off its distance.
    fn count_within(
        &self,
        query: &[f64; D],
        radius: f64,
        delta: f64,
        work: &mut usize,
    ) -> Result<usize, Error>;
}
