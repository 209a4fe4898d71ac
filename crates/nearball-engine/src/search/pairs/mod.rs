//! Searches over the pairs of items in one tree, or across two trees: the number of pairs within
//! each of several radii, the list of the pairs within one radius, DBSCAN, and the spanning tree.
//!
//! The distance of a pair is its *gap*, `max(|c − c′| − (r + r′), 0)`, for balls with centres `c`,
//! `c′` and radii `r`, `r′`. Everywhere else in this folder, a "radius" is a limit on the gap that
//! the caller has asked about. Gaps and radii are compared as [keys](crate::measure).
//!
//! The first three run the same dual-tree traversal, the *pair walk* of [`walk`]. The walk looks
//! at two subtrees at a time, and bounds the gaps between them by their boxes. If every pair is
//! within a radius, or none is, the walk handles all of those pairs in one step. Otherwise it
//! splits the larger subtree, down to two leaves, whose gaps it measures. The cost therefore
//! follows the number of pairs of leaves that straddle a radius, and not the number of pairs within
//! the radius.
//!
//! Each search is a [`PairVisitor`](walk::PairVisitor), which says what to do with the pairs that
//! the walk finds:
//!
//! - [`counts`] adds up the pairs within each radius, and [`bins`] those between two radii. A
//!   [`tally`] says whether a pair counts as 1 or as the product of two weights.
//! - [`approximate`] counts within `1 + δ`, and stops higher in the trees than boxes alone allow.
//! - [`list`] writes the pairs out, a piece at a time.
//! - [`dbscan`] finds clusters, and never stores a pair.
//!
//! The [`spanning`] tree has no radius to walk by, and searches from one leaf at a time.
//!
//! Only that search, [`geometry`] and [`distance_moments`] are generic over the dimension, so the
//! other modules are compiled once.
//!
//! The tuned constants in this folder have no recorded measurements, unless their comments give
//! one. `cargo xtask bench --python pairs` shows their effect on exact counts, lists and DBSCAN.

mod approximate;
mod bins;
mod counts;
mod dbscan;
mod distance_moments;
mod geometry;
mod growth;
mod list;
mod spanning;
mod tally;
mod union_find;
mod walk;

use crate::lanes::Isa;
use crate::measure::{Arcs, MAX_CHORD_KEY, Measure};
use crate::memory::CollectOrUnwind;
use crate::tree::{Topology, Tree, View};
use geometry::PairGeometry;

pub use dbscan::DensityClusters;
pub use growth::ListGrowth;
pub use list::{Pair, Pairs, append_pairs};
pub use walk::Watch;

/// A set of pairs to search: the unordered pairs within one tree, or the pairs with an item from
/// each of two trees.
///
/// Every search on a pairing unwinds if memory is refused, so the caller runs it under
/// [`catch_refusal`](crate::memory::catch_refusal).
pub struct Pairing<'a> {
    geometry: Box<dyn PairGeometry + 'a>,
    /// The two sides of a pair. Both are the same tree if `is_within_one_tree`.
    trees: [&'a dyn Topology; 2],
    is_within_one_tree: bool,
    measure: Measure,
    isa: Isa,
    watch: Watch<'a>,
}

impl<'a, const D: usize> View<'a, D> {
    /// The pairs within this tree, or between this tree and `other`. Both trees must have the same
    /// periodic box, and if `other` has balls, this view's measure must be one that allows for
    /// balls.
    pub fn pairing(&self, other: Option<&'a Tree<D>>, watch: Watch<'a>) -> Pairing<'a> {
        let trees = [self.tree, other.unwrap_or(self.tree)];
        Pairing {
            geometry: Box::new(trees),
            trees: [trees[0], trees[1]],
            is_within_one_tree: other.is_none(),
            measure: self.measure,
            isa: self.isa,
            watch,
        }
    }
}

/// The radii of a walk in ascending order, each as the two keys of its [`Limit`](crate::Limit).
struct RadiusKeys {
    measure: Measure,
    /// Set on a sphere where all radii are short arcs. `measure` then gives squared chords, and
    /// this unit turns a chord back into an arc.
    arcs: Option<Arcs>,
    /// For each radius, the greatest key that must be counted. It is negative for a negative
    /// radius.
    inner: Vec<f64>,
    /// For each radius, the greatest key that may be counted. It equals `inner` at δ = 0.
    outer: Vec<f64>,
    /// Whether a pair counts only at the least radius that takes it in, as in a histogram.
    is_binned: bool,
}

impl RadiusKeys {
    fn new(measure: Measure, radii: &[f64], delta: f64) -> Self {
        let limits = radii.iter().map(|&radius| measure.limit(radius, delta));
        let inner = limits.clone().map(|limit| limit.inner).collect_or_unwind();
        let outer = limits.map(|limit| limit.outer).collect_or_unwind();
        let square = |chord: f64| Measure::Squared.limit(chord, 0.0).inner;
        match measure {
            // The key of a short arc is its chord. Comparing squared chords saves a root for each
            // pair.
            Measure::Arc(arcs) if outer.iter().all(|&key| key < MAX_CHORD_KEY) => Self {
                measure: Measure::Squared,
                arcs: Some(arcs),
                inner: inner.into_iter().map(square).collect_or_unwind(),
                outer: outer.into_iter().map(square).collect_or_unwind(),
                is_binned: false,
            },
            _ => Self { measure, arcs: None, inner, outer, is_binned: false },
        }
    }

    /// Turns keys into gaps, in place.
    #[inline(always)]
    fn keys_to_gaps(&self, keys: &mut [f64]) {
        self.measure.convert(keys);
        if let Some(arcs) = self.arcs {
            Measure::Arc(arcs).convert(keys);
        }
    }
}
