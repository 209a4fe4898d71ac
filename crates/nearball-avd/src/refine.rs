//! The construction of the diagram's cells, from the root down.
//!
//! Each cell has a list of *contenders*: the sites that may be nearest somewhere in it. The
//! contender nearest to the cell's centre *serves* the cell if it is within `1 + η` of every other
//! contender throughout the cell. If it serves all but a hole that the [`Skeleton`] proposes, only
//! the hole is refined further. Otherwise the cell is divided into its children.

use std::cmp::Ordering;

use bumpalo::Bump;
use nearball_quadtree::{Aabb, Cell, Region, distance};

use crate::error::Error;
use crate::site::Site;
use crate::skeleton::Skeleton;

/// The absolute error that a site's distance is allowed. Squares underflow below about 1e-154, so
/// such small distances have lost digits, and dividing a cell further could not tell them apart.
const NEGLIGIBLE: f64 = 1e-155;
/// A bound on the relative rounding error of a sum of a few distances: about 45 times
/// `f64::EPSILON`.
const ROUNDING: f64 = 1e-14;

/// The cells of the diagram in Morton order, each with its site. Where other cells lie inside a
/// cell, they fill its hole, and the cell's site serves only the space around them.
pub(crate) fn refine<const D: usize>(
    sites: &[Site<D>],
    eta: f64,
    max_cells: usize,
) -> Result<Vec<(Cell<D>, usize)>, Error> {
    // A cell's children share its list of contenders, so the lists outlive the cells, in an arena.
    let arena = Bump::new();
    let all = lightest_at_each_place(sites);
    let skeleton = Skeleton::new(sites, &all, eta)?;
    let mut stack = vec![(Cell::ROOT, &all[..])];
    let (mut cells, mut contenders) = (Vec::new(), Vec::new());
    while let Some((cell, inherited)) = stack.pop() {
        let outer = cell.bounds();
        contenders.clear();
        contenders.extend(contenders_in(&outer, sites, inherited));
        let list_for_children = || -> &[usize] {
            let is_same = contenders.len() == inherited.len();
            if is_same { inherited } else { arena.alloc_slice_copy(&contenders) }
        };
        let contest = Contest { sites, contenders: &contenders, eta };
        let site = contest.nearest_to(&outer.center());
        let serves = |hole: Option<Cell<D>>| {
            contest.is_won_by(site, &Region { outer, hole: hole.map(|hole| hole.bounds()) })
        };
        if serves(None) {
            cells.push((cell, site));
        } else if let Some(hole) = skeleton.hole_in(&cell).filter(|&hole| serves(Some(hole))) {
            cells.push((cell, site));
            stack.push((hole, list_for_children()));
        } else {
            let (first, list) = (stack.len(), list_for_children());
            stack.extend(cell.children().map(|child| (child, list)));
            // The children then leave the stack in Morton order, so the tree need not sort the
            // cells.
            stack[first..].reverse();
        }
        if cells.len() > max_cells {
            return Err(Error::TooManyCells(max_cells));
        }
    }
    Ok(cells)
}

/// The id of the lightest site at each position. A heavier site at the same position is never
/// nearest.
fn lightest_at_each_place<const D: usize>(sites: &[Site<D>]) -> Vec<usize> {
    let mut ids: Vec<_> = (0..sites.len()).collect();
    let key = |&id: &usize| (sites[id].center.map(f64::to_bits), sites[id].weight.abs().to_bits());
    // The comparison is passed as `dyn`, so that the sort is compiled once for all dimensions.
    let order: &dyn Fn(&usize, &usize) -> Ordering = &|a, b| key(a).cmp(&key(b));
    ids.sort_by(order);
    ids.dedup_by_key(|id| sites[*id].center);
    ids
}

/// The sites of the parent's list that may be nearest somewhere in `bounds`.
fn contenders_in<const D: usize>(
    bounds: &Aabb<D>,
    sites: &[Site<D>],
    inherited: &[usize],
) -> impl Iterator<Item = usize> {
    let worst = |&id: &usize| bounds.farthest_distance(&sites[id].center) + sites[id].weight;
    let limit = inherited.iter().map(worst).fold(f64::INFINITY, f64::min);
    let best = |id: usize| bounds.nearest_distance(&sites[id].center) + sites[id].weight;
    inherited.iter().copied().filter(move |&id| best(id) <= limit)
}

/// The choice of a site for one cell.
struct Contest<'a, const D: usize> {
    sites: &'a [Site<D>],
    /// The ids of the sites that may be nearest somewhere in the cell. There is at least one.
    contenders: &'a [usize],
    eta: f64,
}

impl<const D: usize> Contest<'_, D> {
    fn nearest_to(&self, point: &[f64; D]) -> usize {
        // From far away, all distances round to the same value. The lightest site wins such a tie,
        // because it is the most likely to pass `is_won_by`.
        let rank = |&id: &usize| {
            let site = &self.sites[id];
            (site.distance(point).to_bits(), site.weight.abs().to_bits())
        };
        self.contenders.iter().copied().min_by_key(rank).unwrap_or(0)
    }

    /// Whether `winner` is within `1 + η` of each contender, all over `region`.
    fn is_won_by(&self, winner: usize, region: &Region<D>) -> bool {
        let chosen = &self.sites[winner];
        let worst = region.outer.farthest_distance(&chosen.center) + chosen.weight;
        // This is η, less a margin for the rounding of `lead` below.
        let allowance = self.eta - ROUNDING * (1.0 + self.eta);
        self.contenders.iter().filter(|&&id| id != winner).all(|&id| {
            let rival = &self.sites[id];
            let best = region.nearest_distance(&rival.center) + rival.weight;
            // By the triangle inequality, the rival is nowhere nearer than the winner by more than
            // this.
            let lead = distance(&chosen.center, &rival.center) + chosen.weight - rival.weight;
            worst <= (1.0 + self.eta) * best + NEGLIGIBLE
                || (allowance > 0.0 && lead <= allowance * best)
        })
    }
}
