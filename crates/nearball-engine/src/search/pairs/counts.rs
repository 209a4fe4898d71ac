//! The number of pairs within each of some radii, or their weight.

use std::ops::Range;

use super::gaps::{Items, Tile};
use super::tally::{AT_ONCE, Ones, PairTally, Products};
use super::walk::{Task, Visitor};
use super::{Pairing, Reach};
use crate::lanes::{Isa, Kernel, Lanes, Sum};
use crate::measure::Measure;
use crate::room::{self, Gather};
use crate::tree::Weights;

/// Past so many radii, a tile's keys are looked up one by one.
const MOST_PASSED: usize = 64;

impl Pairing<'_> {
    /// For each of `radii`, which ascend, a count that takes in every pair within it, and none
    /// beyond `1 + delta` times it. A negative radius has no pairs.
    pub fn counts(&self, radii: &[f64], delta: f64) -> Vec<u64> {
        let reach = Reach::new(self.measure, radii, delta);
        if delta > 0.0 && matches!(reach.measure, Measure::Squared) {
            return self.rough_counts(&reach);
        }
        self.amounts(&Ones, &reach).into_iter().map(|count| count.0).gather()
    }

    /// [`Self::counts`], where a pair counts as the product of its items' weights.
    pub fn sums(&self, weights: [&Weights; 2], radii: &[f64], delta: f64) -> Vec<f64> {
        let products = match self.is_single {
            true => Products::within(self.trees[0], weights[0]),
            false => Products::across(weights),
        };
        let reach = Reach::new(self.measure, radii, delta);
        self.amounts(&products, &reach).into_iter().map(Sum::value).gather()
    }

    fn amounts<T: PairTally>(&self, tally: &T, reach: &Reach) -> Vec<T::Amount> {
        let counters = self.visit_all(reach, &|| Counter::new(self.isa, tally, reach));
        Counter::totals(counters.iter(), reach)
    }
}

pub(super) struct Counter<'a, T: PairTally> {
    isa: Isa,
    tally: &'a T,
    limits: &'a [f64],
    /// Each radius's amount less that of the one before. Whatever is added up to a radius is part of
    /// its amount, so real weights lose no digits by this.
    steps: Vec<T::Amount>,
}

impl<'a, T: PairTally> Counter<'a, T> {
    pub(super) fn new(isa: Isa, tally: &'a T, reach: &'a Reach) -> Self {
        let steps = room::repeat(T::Amount::default(), reach.inner.len() + 1);
        Self { isa, tally, limits: &reach.inner, steps }
    }

    /// For each radius, what `counters` have found together.
    pub(super) fn totals(
        counters: impl Iterator<Item = &'a Self> + Clone,
        reach: &Reach,
    ) -> Vec<T::Amount> {
        let mut amount = T::Amount::default();
        let total = |radius: usize| {
            amount = counters.clone().fold(amount, |sum, counter| sum + counter.steps[radius]);
            amount
        };
        (0..reach.inner.len()).map(total).gather()
    }

    #[inline(always)]
    pub(super) fn add(&mut self, radii: Range<usize>, amount: T::Amount) {
        self.steps[radii.start] = self.steps[radii.start] + amount;
        self.steps[radii.end] = self.steps[radii.end] + -amount;
    }
}

impl<T: PairTally> Visitor for Counter<'_, T> {
    #[inline]
    fn wants(&mut self, task: &Task) -> Items {
        if self.tally.is_void(task) { 0 } else { Items::MAX }
    }

    #[inline]
    fn whole(&mut self, task: &Task) {
        self.add(task.radii.clone(), self.tally.of_task(task));
    }

    #[inline]
    fn tile(&mut self, task: &Task, tile: &Tile) {
        let Range { start, end } = task.radii;
        if end - start <= MOST_PASSED {
            return self.isa.run(Passes { counter: self, task, tile });
        }
        let limits = &self.limits[start..end];
        tile.for_each(|row, lane, key| {
            let first = start + limits.partition_point(|&limit| limit < key);
            self.add(first..end, self.tally.of_pair(task, [row, lane]));
        });
    }
}

/// Tallies a tile's keys for each radius, from the greatest down to the first that has none.
struct Passes<'a, 'b, T: PairTally> {
    counter: &'a mut Counter<'b, T>,
    task: &'a Task,
    tile: &'a Tile,
}

impl<T: PairTally> Kernel for Passes<'_, '_, T> {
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
            let radii = start.max(end.saturating_sub(AT_ONCE))..end;
            let mut limits = [l.splat(0.0); AT_ONCE];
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
