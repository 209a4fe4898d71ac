//! Chooses the queries that share a search, and how. This sets the speed, and never the truth of
//! an answer. Costs are in scans of a leaf, and come from counts, so every run chooses alike.

use std::array::from_fn;

use nearball_quadtree::{Aabb, distance};

use super::shell::Effort;
use crate::measure::Measure;
use crate::tree::LEAF_SIZE;

/// The cost of each node or leaf that a search opens.
const STEP: f64 = 8.0;
/// The cost of finding a leaf of a shell.
const GATHER: f64 = 2.0;
/// The share of ε that a group's own width may take up.
const WIDTH_SHARE: f64 = 0.85;
/// The most queries that share a shell.
const MAX_SCANNERS: usize = 64;
/// Sharing has to promise this share of the cost of single searches, or less.
const WORTHWHILE: f64 = 0.8;

/// What the next searches are likely to find and to cost.
#[derive(Clone, Copy)]
pub(super) struct Outlook<const D: usize> {
    k: f64,
    distance: f64,
    /// The nodes and leaves that an exact search opens.
    work: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Method {
    /// A search in the middle, at this precision, answers the group.
    Bracket { eps: f64 },
    /// The group scans one shell.
    Shell,
    /// One query scans a thin shell of its own, around the last answer.
    Follow,
}

/// The next `len` queries.
#[derive(Clone, Copy)]
pub(super) struct Group<const D: usize> {
    pub(super) len: usize,
    pub(super) middle: [f64; D],
    pub(super) method: Method,
}

impl<const D: usize> Outlook<D> {
    /// After a search for `k` items at `eps` that found `distance` with this much work.
    pub(super) fn new(k: f64, eps: f64, distance: f64, work: usize) -> Self {
        Self { k, distance, work: work as f64 * Self::saving(k, eps) }
    }

    /// The leaves of a shell that costs as much to scan as a search.
    pub(super) fn most_leaves(self) -> usize {
        self.search(0.0) as usize
    }

    /// The group at the front of `queries` with the least cost a query, if any beats single searches
    /// at `eps`. The first answer is probably within `reach` of the last one.
    pub(super) fn cheapest(
        self,
        queries: &[[f64; D]],
        measure: Measure,
        eps: f64,
        reach: f64,
    ) -> Option<Group<D>> {
        let mut bounds = Aabb::point(*queries.first()?);
        let (mut least, mut best) = (WORTHWHILE * self.search(eps), None);
        let reach = reach / self.distance;
        let follow = (1.0 + GATHER) * self.leaves(reach) + self.items(reach);
        if follow < least {
            (least, best) = (follow, Some((1, bounds, Method::Follow)));
        }
        // The group's radius over the k-th distance.
        let mut spread = 0.0;
        let (mut tight, mut leaves) = (self.search(eps), self.leaves(0.0));
        for (len, query) in (1..).zip(queries).skip(1) {
            if !bounds.contains(query) {
                bounds.min = from_fn(|axis| bounds.min[axis].min(query[axis]));
                bounds.max = from_fn(|axis| bounds.max[axis].max(query[axis]));
                spread = 0.5 * measure.span(&bounds.min, &bounds.max) / self.distance;
                (tight, leaves) = (self.search((eps - spread).max(0.0)), self.leaves(2.0 * spread));
            }
            let (method, cost) = if spread < WIDTH_SHARE * eps {
                (Method::Bracket { eps: 0.95 * eps - spread }, tight / f64::from(len))
            } else if len as usize <= MAX_SCANNERS && leaves < least {
                (Method::Shell, leaves + (self.search(0.0) + GATHER * leaves) / f64::from(len))
            } else {
                break;
            };
            if cost < least {
                (least, best) = (cost, Some((len as usize, bounds, method)));
            }
        }
        let (len, bounds, method) = best?;
        Some(Group { len, middle: on_surface(bounds.center(), measure)?, method })
    }

    /// Whether a shell that took `effort` to answer so many queries beat their searches at `eps`.
    pub(super) fn was_cheaper(self, effort: Effort, queries: usize, eps: f64) -> bool {
        let cost = GATHER * effort.gathered_leaves as f64
            + (effort.scanned_leaves + effort.kept_keys) as f64;
        cost <= self.search(eps) * queries as f64
    }

    fn search(self, eps: f64) -> f64 {
        STEP * self.work / Self::saving(self.k, eps)
    }

    /// An exact search's work over that at `eps`. The saving begins where the error allowed passes
    /// the width of a leaf.
    fn saving(k: f64, eps: f64) -> f64 {
        let leaves = k / 8.0 * power::<D>(eps);
        1.0 + if D <= 2 { leaves.sqrt() } else { leaves }
    }

    /// The items within `1 ± reach` times the k-th distance, if the density is even.
    fn items(self, reach: f64) -> f64 {
        self.k * (power::<D>(1.0 + reach) - power::<D>((1.0 - reach).max(0.0)))
    }

    /// The leaves that hold those items.
    fn leaves(self, reach: f64) -> f64 {
        self.items(reach) / LEAF_SIZE as f64 + self.work
    }
}

/// `powi` may round differently from one platform to the next.
fn power<const D: usize>(x: f64) -> f64 {
    [x; D].iter().product()
}

/// On a sphere, a query is a unit vector.
fn on_surface<const D: usize>(point: [f64; D], measure: Measure) -> Option<[f64; D]> {
    let Measure::Arc(_) = measure else { return Some(point) };
    let length = distance(&point, &[0.0; D]);
    (length > 0.5).then(|| point.map(|x| x / length))
}
