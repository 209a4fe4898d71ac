//! Refines the skeleton from the top down, until one site is proved for each cell.

use std::cmp::Ordering;

use bumpalo::Bump;
use nearball_quadtree::{Aabb, Cell, Region, distance};

use crate::error::Error;
use crate::site::Site;
use crate::skeleton::Skeleton;

/// Distances this small have lost digits to underflow, and are not told apart.
const NEGLIGIBLE: f64 = 1e-155;
/// More than the relative rounding error of a few distances.
const ROUNDING: f64 = 1e-14;

/// The cells of the diagram, each with its site. A cell with others inside it keeps the rest.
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
        let hand_down = || -> &[usize] {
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
            stack.push((hole, hand_down()));
        } else {
            let (first, list) = (stack.len(), hand_down());
            stack.extend(cell.children().map(|child| (child, list)));
            // Cells then come out in order, which makes the tree's sort linear.
            stack[first..].reverse();
        }
        if cells.len() > max_cells {
            return Err(Error::TooManyCells(max_cells));
        }
    }
    Ok(cells)
}

/// Of the sites at one position, only the lightest is ever nearest.
fn lightest_at_each_place<const D: usize>(sites: &[Site<D>]) -> Vec<usize> {
    let mut ids: Vec<_> = (0..sites.len()).collect();
    let key = |&id: &usize| (sites[id].center.map(f64::to_bits), sites[id].weight.abs().to_bits());
    // Behind `dyn`, so that all dimensions share one sort.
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

/// The sites that may be nearest in a cell. There is at least one.
struct Contest<'a, const D: usize> {
    sites: &'a [Site<D>],
    contenders: &'a [usize],
    eta: f64,
}

impl<const D: usize> Contest<'_, D> {
    fn nearest_to(&self, point: &[f64; D]) -> usize {
        // Far away, distances round to the same value. The lightest site is then the safest.
        let rank = |&id: &usize| {
            let site = &self.sites[id];
            (site.distance(point).to_bits(), site.weight.abs().to_bits())
        };
        self.contenders.iter().copied().min_by_key(rank).unwrap_or(0)
    }

    /// Whether `winner` is within `1 + η` of each contender, all over `region`.
    fn is_won_by(&self, winner: usize, region: &Region<D>) -> bool {
        let ours = &self.sites[winner];
        let worst = region.outer.farthest_distance(&ours.center) + ours.weight;
        let allowance = self.eta - ROUNDING * (1.0 + self.eta);
        self.contenders.iter().filter(|&&id| id != winner).all(|&id| {
            let rival = &self.sites[id];
            let best = region.nearest_distance(&rival.center) + rival.weight;
            // By the triangle inequality, the rival never leads by more than this.
            let lead = distance(&ours.center, &rival.center) + ours.weight - rival.weight;
            worst <= (1.0 + self.eta) * best + NEGLIGIBLE
                || (allowance > 0.0 && lead <= allowance * best)
        })
    }
}
