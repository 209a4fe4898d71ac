//! Chooses the queries of a sweep that share a search, and how. This sets the speed, and never the truth of
//! an answer.
//!
//! The unit of cost is the scan of one leaf. Costs come from counts of work and never from a clock, so
//! every run chooses alike. The benchmark's `dense` section shows the effect of other constants.

use std::array::from_fn;

use nearball_quadtree::{Aabb, distance};

use super::shell::ShellWork;
use crate::measure::Measure;
use crate::tree::LEAF_SIZE;

/// The cost of each node or leaf that a k-th search opens, with its share of the rounds.
const COST_OF_A_STEP: f64 = 8.0;
/// The cost of the walk that finds a shell, for each of the shell's leaves.
const COST_TO_FIND_A_LEAF: f64 = 2.0;
/// The share of ε that a group's own width may take up. The rest is for the search in its middle.
const WIDTH_SHARE: f64 = 0.85;
/// The share of ε that the group's width and that search take together, which leaves room for rounding.
const USED_SHARE: f64 = 0.95;
/// About the number of items across which an error of ε begins to save a search work: half of a leaf.
const ITEMS_TO_SAVE_WORK: f64 = 8.0;
/// The most queries that share a shell. By then its fixed costs are spread too thinly to matter.
const MAX_SCANNERS: usize = 64;
/// Sharing is tried only if the model puts it at this share of the cost of single searches, or less.
const WORTHWHILE: f64 = 0.8;

/// What the next searches are likely to find and to cost.
#[derive(Clone, Copy)]
pub(super) struct CostModel<const D: usize> {
    /// The number of items that a search reaches.
    k: f64,
    /// The k-th distance that the last search found.
    distance: f64,
    /// The number of nodes and leaves that an exact search opens.
    work: f64,
}

/// How a group of queries is answered.
#[derive(Clone, Copy)]
pub(super) enum Method {
    /// A search in the middle, at this precision, answers the group.
    Bracket { eps: f64 },
    /// The group scans one shell.
    Shell,
    /// One query scans a thin shell of its own, around the last answer.
    Follow,
}

/// The next `len` queries of a sweep, and the middle of their box.
#[derive(Clone, Copy)]
pub(super) struct QueryGroup<const D: usize> {
    pub(super) len: usize,
    pub(super) middle: [f64; D],
    pub(super) method: Method,
}

impl<const D: usize> CostModel<D> {
    /// The model after a search for `k` items at `eps` has found `distance` with this much `work`.
    pub(super) fn new(k: f64, eps: f64, distance: f64, work: usize) -> Self {
        Self { k, distance, work: work as f64 * Self::saving(k, eps) }
    }

    /// The number of leaves at which a shell costs as much to scan as a search.
    pub(super) fn max_leaves(self) -> usize {
        self.search_cost(0.0) as usize
    }

    /// The group at the front of `queries` with the least cost a query, if any beats single searches
    /// at `eps`. The first answer is probably within `reach` of the last one.
    pub(super) fn cheapest(
        self,
        queries: &[[f64; D]],
        measure: Measure,
        eps: f64,
        reach: f64,
    ) -> Option<QueryGroup<D>> {
        let mut bounds = Aabb::point(*queries.first()?);
        let (mut least, mut best) = (WORTHWHILE * self.search_cost(eps), None);
        let reach = reach / self.distance;
        let follow = (1.0 + COST_TO_FIND_A_LEAF) * self.leaves(reach) + self.items(reach);
        if follow < least {
            (least, best) = (follow, Some((1, bounds, Method::Follow)));
        }
        // The group's radius over the k-th distance.
        let mut spread = 0.0;
        let (mut tight, mut leaves) = (self.search_cost(eps), self.leaves(0.0));
        for (len, query) in (1..).zip(queries).skip(1) {
            if !bounds.contains(query) {
                bounds.min = from_fn(|axis| bounds.min[axis].min(query[axis]));
                bounds.max = from_fn(|axis| bounds.max[axis].max(query[axis]));
                spread = 0.5 * measure.distance_bound(&bounds.min, &bounds.max) / self.distance;
                (tight, leaves) =
                    (self.search_cost((eps - spread).max(0.0)), self.leaves(2.0 * spread));
            }
            let (method, cost) = if spread < WIDTH_SHARE * eps {
                (Method::Bracket { eps: USED_SHARE * eps - spread }, tight / f64::from(len))
            } else if len as usize <= MAX_SCANNERS && leaves < least {
                (
                    Method::Shell,
                    leaves
                        + (self.search_cost(0.0) + COST_TO_FIND_A_LEAF * leaves) / f64::from(len),
                )
            } else {
                break;
            };
            if cost < least {
                (least, best) = (cost, Some((len as usize, bounds, method)));
            }
        }
        let (len, bounds, method) = best?;
        Some(QueryGroup { len, middle: on_surface(bounds.center(), measure)?, method })
    }

    /// Whether a shell that took `work` to answer this number of `queries` beat their searches at `eps`.
    pub(super) fn was_cheaper(self, work: ShellWork, queries: usize, eps: f64) -> bool {
        let cost = COST_TO_FIND_A_LEAF * work.found_leaves as f64
            + (work.scanned_leaves + work.kept_keys) as f64;
        cost <= self.search_cost(eps) * queries as f64
    }

    /// The cost of one k-th search at `eps`.
    fn search_cost(self, eps: f64) -> f64 {
        COST_OF_A_STEP * self.work / Self::saving(self.k, eps)
    }

    /// An exact search's work over that at `eps`. The saving begins where the error allowed passes
    /// the width of a leaf.
    fn saving(k: f64, eps: f64) -> f64 {
        let leaves = k / ITEMS_TO_SAVE_WORK * power::<D>(eps);
        1.0 + if D <= 2 { leaves.sqrt() } else { leaves }
    }

    /// The number of items within `1 ± reach` times the k-th distance, if the density is even.
    fn items(self, reach: f64) -> f64 {
        self.k * (power::<D>(1.0 + reach) - power::<D>((1.0 - reach).max(0.0)))
    }

    /// The number of leaves that hold those items, with those that the sphere at the k-th distance cuts.
    fn leaves(self, reach: f64) -> f64 {
        self.items(reach) / LEAF_SIZE as f64 + self.work
    }
}

/// `x` to the power `D`. `powi` may round differently from one platform to the next.
fn power<const D: usize>(x: f64) -> f64 {
    [x; D].iter().product()
}

/// `point` as a query. On a sphere that is a unit vector, and there is none for a group that wide.
fn on_surface<const D: usize>(point: [f64; D], measure: Measure) -> Option<[f64; D]> {
    let Measure::Arc(_) = measure else { return Some(point) };
    let length = distance(&point, &[0.0; D]);
    (length > 0.5).then(|| point.map(|x| x / length))
}
