//! The *skeleton*: a quadtree of the places and scales at which the nearest site can change.
//!
//! Take a well-separated pair of sets of sites, of overall diameter `length`. From further away
//! than about `length / η`, a site of either set is within `1 + η` of the others. The skeleton has
//! cells of about that size around one site of each set, for every pair.
//!
//! So a long compressed edge of the skeleton spans scales at which one site serves throughout, and
//! `refine` can cover them all by one cell with a hole. This keeps the diagram's size independent
//! of the sites' spread. `refine` proves each cell, so a poor skeleton costs only space and time.

use std::collections::BTreeSet;

use nearball_quadtree::{Aabb, Cell, Grid, PointQuadtree, Quadtree, Shape};

use crate::error::Error;
use crate::pairs::for_each_pair;
use crate::site::Site;

/// The separation of the pairs. Only their scales matter here, so a low value serves, and gives
/// fewer pairs. No measurement of it is on record; the benchmark `lifted/build` would show a better
/// value.
const SEPARATION: f64 = 0.5;
/// The side of a pair's cells before it is rounded down to a grid, in units of `length·(1 + 1/η)`.
/// It allows for that rounding, for the ⊕-norm exceeding the Euclidean, and for a clump of sites
/// that is wider than any one pair. Too low a value proposes holes that cannot be proved, and too
/// high a value makes holes larger than they need be. No measurement is on record; the number of
/// cells for clumped sites would show a better value.
const CELL_SCALE: f64 = 8.0;

/// The tree of the cells around the sites, at the scale of each of their pairs.
pub(crate) struct Skeleton<const D: usize>(Quadtree<D, ()>);

impl<const D: usize> Skeleton<D> {
    /// The skeleton of the sites with these `ids`.
    pub(crate) fn new(sites: &[Site<D>], ids: &[usize], eta: f64) -> Result<Self, Error> {
        let lifted = PointQuadtree::new(ids.iter().map(|&id| (sites[id].lifted(), id)))?;
        // Each entry is a site, by its position in `lifted`, and a grid in which that site gets
        // cells.
        let mut scales = BTreeSet::new();
        for_each_pair(&lifted, SEPARATION, |a, b| {
            let reach = CELL_SCALE * a.bounds.union(b.bounds).diameter() * (1.0 + 1.0 / eta);
            scales.extend([a, b].map(|side| (side.run.start, Grid::with_side_at_most(reach))));
        })?;
        let mut cells = Vec::new();
        for (position, grid) in scales {
            let site = &sites[lifted.points()[position].1];
            cells.extend(grid.cover(&Aabb::around(&site.center, grid.side() / 2.0))?);
        }
        cells.sort_unstable();
        cells.dedup();
        Ok(Self(Quadtree::new(cells.into_iter().map(|cell| (cell, ())))?))
    }

    /// Proposes a hole for `cell`: the smallest cell around all the skeleton's nodes that are
    /// strictly inside `cell`. There is a proposal only if its side is at most a quarter of the
    /// side of `cell`.
    pub(crate) fn hole_in(&self, cell: &Cell<D>) -> Option<Cell<D>> {
        let mut node = self.0.query(cell).enclosed?;
        if node.cell() == cell {
            let mut children = node.children();
            node = children.next().filter(|_| children.next().is_none())?;
        }
        Some(*node.cell()).filter(|hole| hole.level() < cell.level() - 1)
    }
}
