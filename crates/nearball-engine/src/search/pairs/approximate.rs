//! Pair counts within `1 + δ` that stop at subtrees far wider than their boxes alone would allow.
//!
//! A count at radius `r` must include every pair within `r`, and may include the pairs up to
//! `(1 + δ)·r`. For two subtrees, Cantelli's inequality turns their [`DistanceMoments`] into two
//! bounds: the *most* pairs that can be within `r`, and the *fewest* that are certainly within
//! `(1 + δ)·r`. The visitor counts the most, so a count is never too small.
//!
//! To keep a count from being too large, each job holds a *credit* for each radius: the number of
//! pairs known to be within `(1 + δ)·r`, less the number counted. Counting two subtrees by their
//! moments changes the credit by the fewest less the most. The visitor does so only if the credit
//! stays at or above 0, and otherwise lets the walk open the subtrees. A measured pair between `r`
//! and `(1 + δ)·r` is not counted, and so can add to the credit.
//!
//! The two tuned constants change the work and the counts, but not this promise. The test
//! `approximate_counts_grow_at_most_as_n` in `nearball-points` shows how to measure the work.

use std::array::from_fn;
use std::num::Wrapping;
use std::ops::Range;

use super::counts::{MAX_VECTOR_RADII, PairCounter};
use super::distance_moments::DistanceMoments;
use super::geometry::{ChildGaps, OpenedNode, Tile};
use super::tally::{PairTally, Unweighted};
use super::walk::{PairVisitor, Task};
use super::{Pairing, RadiusKeys};
use crate::lanes::{Kernel, Lanes, WIDTH};
use crate::memory::{self, CollectOrUnwind};
use crate::tree::Link;

/// The share of the credit that one child may spend. It must be below `1 / WIDTH`, so that all
/// children of a node can spend at once. A greater share accepts wider subtrees, but leaves less
/// credit for later ones.
const CREDIT_SHARE: f64 = 1.0 / 16.0;
/// Moments are worked out only if some child's interval of keys is narrower than this multiple of
/// the width that δ adds to the task's least radius. Wider children cost more credit, so a greater
/// value wastes more attempts, and a smaller value misses more children that would fit.
const MAX_WIDTH_RATIO: f64 = 4.0;
/// A margin for the rounding of a bound, as a share of the pairs. It is far above the true error.
const ROUNDING: f64 = 1e-12;

impl Pairing<'_> {
    /// [`Self::counts`] at δ > 0, where the keys are squared distances.
    pub(super) fn approximate_counts(&self, radius_keys: &RadiusKeys) -> Vec<u64> {
        let new = || ApproximateCounter {
            pairing: self,
            radius_keys,
            counter: PairCounter::new(self.isa, &Unweighted, radius_keys),
            credits: memory::filled_or_unwind(0, radius_keys.inner.len()),
            needs_credit: false,
        };
        let mut all = PairCounter::new(self.isa, &Unweighted, radius_keys);
        self.visit_all(radius_keys, &new, &mut |visitor| all.absorb(&visitor.counter));
        let (totals, mut last) = (all.into_totals(), 0);
        // Makes the counts ascend. A valid count for a smaller radius is never too large for a
        // greater radius.
        let ascending = totals.into_iter().map(|count| {
            last = count.0.max(last);
            last
        });
        ascending.collect_or_unwind()
    }
}

/// The visitor that counts by moments where its credit allows, and otherwise as a [`PairCounter`]
/// does.
struct ApproximateCounter<'a> {
    pairing: &'a Pairing<'a>,
    radius_keys: &'a RadiusKeys,
    counter: PairCounter<'a, Unweighted>,
    /// For each radius, a lower bound on how far this visitor's count could rise and still be
    /// valid.
    credits: Vec<u64>,
    /// Whether the last node opened had a child narrow enough for moments. Only then is a second
    /// pass over each tile, to add to the credit, worth its time.
    needs_credit: bool,
}

impl PairVisitor for ApproximateCounter<'_> {
    #[inline]
    fn take_children(&mut self, task: &Task, opened: OpenedNode, children: &ChildGaps) -> u8 {
        let least = task.radii.start;
        let widest =
            MAX_WIDTH_RATIO * (self.radius_keys.outer[least] - self.radius_keys.inner[least]);
        let is_narrow = |at: usize| children.highs[at] - children.lows[at] < widest;
        let narrow = (0..WIDTH).fold(0, |mask, at| mask | u8::from(is_narrow(at)) << at);
        let (fixed, tree) = (task.sides[1 - opened.side], self.pairing.trees[1 - opened.side]);
        self.needs_credit = children.near & narrow != 0 && has_few_radii(task);
        if !self.needs_credit || fixed.slot == tree.root_subtree().slot {
            return 0;
        }
        let moments = &self.pairing.geometry.distance_moments(opened, fixed, &children.highs);
        let (radii, items) = (task.radii.clone(), fixed.link.count());
        self.pairing.isa.run(CountByMoments { visitor: self, radii, items, children, moments })
    }

    #[inline]
    fn take_all(&mut self, task: &Task) {
        self.counter.take_all(task);
    }

    #[inline]
    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        self.counter.take_tile(task, tile);
        if self.needs_credit && has_few_radii(task) {
            self.pairing.isa.run(AddTileCredit { visitor: self, task, tile });
        }
    }
}

/// Whether a task has few enough radii for moments and credit, which each take a pass per radius.
#[inline]
fn has_few_radii(task: &Task) -> bool {
    task.radii.len() <= MAX_VECTOR_RADII
}

/// The kernel that counts each child whose cost fits the credit at every radius, and returns the
/// mask of those children.
struct CountByMoments<'a, 'b> {
    visitor: &'a mut ApproximateCounter<'b>,
    radii: Range<usize>,
    /// The number of items in the subtree that the children are paired with.
    items: usize,
    children: &'a ChildGaps,
    moments: &'a DistanceMoments,
}

/// What the boxes and the moments say about each child's pairs, at one radius.
struct PairShares<V> {
    /// The mask of the children whose pairs are all within `1 + δ` times the radius, by their
    /// boxes.
    all_within: u8,
    /// The mask of the other children that may have a pair within the radius.
    in_doubt: u8,
    /// An upper bound on the share of the pairs that are within the radius.
    within: V,
    /// An upper bound on the share of the pairs that are beyond `1 + δ` times the radius.
    beyond: V,
}

impl CountByMoments<'_, '_> {
    #[inline(always)]
    fn shares<L: Lanes>(&self, l: L, radius: usize) -> PairShares<L::Vector> {
        let Self { visitor: ApproximateCounter { radius_keys, .. }, children, moments, .. } = self;
        let [inner, outer] = l.splat_all(&[radius_keys.inner[radius], radius_keys.outer[radius]]);
        let (all_within, deviation) =
            (l.le(l.load(&children.highs), outer), l.load(&moments.deviation));
        PairShares {
            all_within,
            in_doubt: l.le(l.load(&children.lows), inner) & !all_within,
            within: cantelli_tail(l, deviation, l.sub(l.load(&moments.least), inner)),
            beyond: cantelli_tail(l, deviation, l.sub(outer, l.load(&moments.greatest))),
        }
    }
}

impl Kernel for CountByMoments<'_, '_> {
    type Output = u8;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> u8 {
        let links = &self.children.links;
        let counts = l.load(&from_fn(|lane| Link::from_lane(links[lane]).count() as f64));
        let pairs = l.mul(counts, l.splat(self.items as f64));
        let mut taken = self.children.near & self.moments.known;
        for radius in self.radii.clone() {
            let PairShares { in_doubt, within, beyond, .. } = self.shares(l, radius);
            // `excess` is the most less the fewest, as a share of the pairs. It has a margin for
            // each of those two bounds, and a third for the rounding here.
            let excess = l.sub(l.add(within, beyond), l.splat(1.0 - 3.0 * ROUNDING));
            let allowance = l.splat(CREDIT_SHARE * self.visitor.credits[radius] as f64);
            taken &= !in_doubt | l.le(l.mul(pairs, excess), allowance);
            if taken == 0 {
                return 0;
            }
        }
        for radius in self.radii.clone() {
            let PairShares { all_within, in_doubt, within, beyond } = self.shares(l, radius);
            let sure = l.reduce_sum(l.keep(taken & all_within, counts)) as u64 * self.items as u64;
            let all = l.reduce_sum(l.keep(taken & in_doubt, pairs));
            let within = l.reduce_sum(l.keep(taken & in_doubt, l.mul(pairs, within)));
            let beyond = l.reduce_sum(l.keep(taken & in_doubt, l.mul(pairs, beyond)));
            // A number of pairs is an integer, so each bound may be rounded inward.
            let most = (within + ROUNDING * all) as u64;
            let fewest = (all - beyond - ROUNDING * all).ceil() as u64;
            self.visitor.credits[radius] = self.visitor.credits[radius] + fewest - most;
            self.visitor.counter.add(radius..radius + 1, Wrapping(sure + most));
        }
        taken
    }
}

/// Cantelli's inequality: an upper bound on the share of values that lie at least `distance` to one
/// given side of their mean.
#[inline(always)]
fn cantelli_tail<L: Lanes>(l: L, deviation: L::Vector, distance: L::Vector) -> L::Vector {
    let (variance, distance) = (l.mul(deviation, deviation), l.max(distance, l.splat(0.0)));
    l.div(variance, l.add(variance, l.mul(distance, distance)))
}

/// The kernel that adds to each radius's credit the tile's pairs between that radius and `1 + δ`
/// times the radius.
struct AddTileCredit<'a, 'b> {
    visitor: &'a mut ApproximateCounter<'b>,
    task: &'a Task,
    tile: &'a Tile,
}

impl Kernel for AddTileCredit<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { visitor: ApproximateCounter { radius_keys, credits, .. }, task, tile } = self;
        for radius in task.radii.clone() {
            let limits = l.splat_all(&[radius_keys.inner[radius], radius_keys.outer[radius]]);
            let ([counted, allowed], _) = Unweighted.pass(l, task, tile, limits);
            credits[radius] += (allowed - counted).0;
        }
    }
}
