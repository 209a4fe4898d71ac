//! The number of pairs within each of several radii, or their total weight, from one walk.

use std::ops::Range;

use super::geometry::{ItemMask, Tile};
use super::tally::{PairTally, RADII_PER_PASS, Unweighted, WeightProducts};
use super::walk::{PairVisitor, Task};
use super::{Pairing, RadiusKeys};
use crate::lanes::{CompensatedSum, Isa, Kernel, Lanes};
use crate::measure::Measure;
use crate::memory::{self, CollectOrUnwind};
use crate::tree::Weights;

/// The most radii for which a tile is counted by vector passes, whose cost grows with the number of
/// radii. With more radii, each key finds its radius by a binary search.
pub(super) const MAX_VECTOR_RADII: usize = 64;

impl Pairing<'_> {
    /// For each of the ascending `radii`, a count that includes every pair within that radius, and
    /// no pair beyond `1 + delta` times the radius. A negative radius has no pairs.
    pub fn counts(&self, radii: &[f64], delta: f64) -> Vec<u64> {
        let radius_keys = RadiusKeys::new(self.measure, radii, delta);
        if delta > 0.0 && matches!(radius_keys.measure, Measure::Squared) {
            return self.approximate_counts(&radius_keys);
        }
        self.amounts(&Unweighted, &radius_keys).into_iter().map(|count| count.0).collect_or_unwind()
    }

    /// [`Self::counts`], where a pair counts as the product of its items' weights.
    pub fn sums(&self, weights: [&Weights; 2], radii: &[f64], delta: f64) -> Vec<f64> {
        let radius_keys = RadiusKeys::new(self.measure, radii, delta);
        self.amounts(&self.products(weights), &radius_keys)
            .into_iter()
            .map(CompensatedSum::value)
            .collect_or_unwind()
    }

    /// The tally for this pairing under `weights`.
    pub(super) fn products<'w>(&self, weights: [&'w Weights; 2]) -> WeightProducts<'w> {
        match self.is_within_one_tree {
            true => WeightProducts::within(self.trees[0], weights[0]),
            false => WeightProducts::across(weights),
        }
    }

    /// Runs the walk, and returns the amount within each radius.
    fn amounts<T: PairTally>(&self, tally: &T, radius_keys: &RadiusKeys) -> Vec<T::Amount> {
        let new = || PairCounter::new(self.isa, tally, radius_keys);
        let mut all = new();
        self.visit_all(radius_keys, &new, &mut |counter| all.absorb(&counter));
        all.into_totals()
    }
}

/// The visitor that adds up the pairs within each radius.
pub(super) struct PairCounter<'a, T: PairTally> {
    isa: Isa,
    tally: &'a T,
    /// For each radius, the greatest key that must be counted.
    limits: &'a [f64],
    /// For each radius, its amount less that of the radius before, with one spare entry at the end.
    /// A range of radii is thus updated in two places. Every term in the entries up to a radius
    /// belongs to a pair within that radius, so a total is never the small difference of large
    /// sums.
    differences: Vec<T::Amount>,
}

impl<'a, T: PairTally> PairCounter<'a, T> {
    pub(super) fn new(isa: Isa, tally: &'a T, radius_keys: &'a RadiusKeys) -> Self {
        let differences =
            memory::filled_or_unwind(T::Amount::default(), radius_keys.inner.len() + 1);
        Self { isa, tally, limits: &radius_keys.inner, differences }
    }

    /// Adds all that `other` has found.
    pub(super) fn absorb(&mut self, other: &Self) {
        self.differences
            .iter_mut()
            .zip(&other.differences)
            .for_each(|(difference, &more)| *difference = *difference + more);
    }

    /// For each radius, the amount within it.
    pub(super) fn into_totals(self) -> Vec<T::Amount> {
        let (mut totals, mut amount) = (self.differences, T::Amount::default());
        totals.pop();
        for difference in &mut totals {
            amount = amount + *difference;
            *difference = amount;
        }
        totals
    }

    /// Adds `amount` to the total of each of `radii`.
    #[inline(always)]
    pub(super) fn add(&mut self, radii: Range<usize>, amount: T::Amount) {
        self.differences[radii.start] = self.differences[radii.start] + amount;
        self.differences[radii.end] = self.differences[radii.end] + -amount;
    }
}

impl<T: PairTally> PairVisitor for PairCounter<'_, T> {
    #[inline]
    fn rows_to_open(&mut self, task: &Task) -> ItemMask {
        if self.tally.is_weightless(task) { 0 } else { ItemMask::MAX }
    }

    #[inline]
    fn take_all(&mut self, task: &Task) {
        self.add(task.radii.clone(), self.tally.of_task(task));
    }

    #[inline]
    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        let Range { start, end } = task.radii;
        if end - start <= MAX_VECTOR_RADII {
            return self.isa.run(CountTile { counter: self, task, tile });
        }
        let limits = &self.limits[start..end];
        tile.for_each(|row, lane, key| {
            let first = start + limits.partition_point(|&limit| limit < key);
            self.add(first..end, self.tally.of_pair(task, [row, lane]));
        });
    }
}

/// The kernel that counts a tile's pairs for each radius of its task. It starts at the greatest
/// radius, and stops at the first radius that has no pair.
struct CountTile<'a, 'b, T: PairTally> {
    counter: &'a mut PairCounter<'b, T>,
    task: &'a Task,
    tile: &'a Tile,
}

impl<T: PairTally> Kernel for CountTile<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { counter, task, tile } = self;
        let Range { start, mut end } = task.radii;
        let mut has_any = tile.count() > 0;
        if let Some(amount) = counter.tally.of_tile(tile) {
            counter.add(end - 1..end, amount);
            end -= 1;
        }
        while has_any && end > start {
            let radii = start.max(end.saturating_sub(RADII_PER_PASS))..end;
            let mut limits = [l.splat(0.0); RADII_PER_PASS];
            for (place, limit) in limits.iter_mut().enumerate() {
                *limit = l.splat(counter.limits[(radii.start + place).min(end - 1)]);
            }
            let amounts;
            (amounts, has_any) = counter.tally.pass(l, task, tile, limits);
            end = radii.start;
            radii.zip(amounts).for_each(|(radius, amount)| counter.add(radius..radius + 1, amount));
        }
    }
}
