//! The places and scales at which the nearest site can change.
//!
//! From further than about `length / η`, the two sides of a pair of that length are as good as each
//! other. The skeleton has the cells of that size around one site of each side. A long compressed
//! edge in it therefore crosses scales at which nothing happens, and becomes one cell with a hole.

use std::collections::BTreeSet;

use nearball_quadtree::{Aabb, Cell, Grid, PointQuadtree, Quadtree, Shape};

use crate::error::Error;
use crate::pairs::for_each_pair;
use crate::site::Site;

/// Only the scales of the pairs matter here, so few coarse pairs do.
const SEPARATION: f64 = 0.5;

pub(crate) struct Skeleton<const D: usize>(Quadtree<D, ()>);

impl<const D: usize> Skeleton<D> {
    /// The skeleton of the sites with these `ids`.
    pub(crate) fn new(sites: &[Site<D>], ids: &[usize], eta: f64) -> Result<Self, Error> {
        let lifted = PointQuadtree::new(ids.iter().map(|&id| (sites[id].lifted(), id)))?;
        let mut scales = BTreeSet::new();
        for_each_pair(&lifted, SEPARATION, |a, b| {
            // The factor allows for a clump wider than any one pair, for the ⊕-norm, and for the
            // rounding down to a grid.
            let reach = 8.0 * a.bounds.union(b.bounds).diameter() * (1.0 + 1.0 / eta);
            scales.extend([a, b].map(|side| (side.run.start, Grid::with_side_at_most(reach))));
        })?;
        let mut cells = Vec::new();
        for (rank, grid) in scales {
            let site = &sites[lifted.points()[rank].1];
            cells.extend(grid.cover(&Aabb::around(&site.center, grid.side() / 2.0))?);
        }
        cells.sort_unstable();
        cells.dedup();
        Ok(Self(Quadtree::new(cells.into_iter().map(|cell| (cell, ())))?))
    }

    /// The smallest cell around all that happens strictly inside `cell`, if it is much smaller.
    pub(crate) fn hole_in(&self, cell: &Cell<D>) -> Option<Cell<D>> {
        let mut node = self.0.query(cell).enclosed?;
        if node.cell() == cell {
            let mut children = node.children();
            node = children.next().filter(|_| children.next().is_none())?;
        }
        Some(*node.cell()).filter(|hole| hole.level() < cell.level() - 1)
    }
}
