//! The number of pairs within each of some radii.

use std::ops::Range;

use super::gaps::Tile;
use super::walk::{Task, Visitor};
use super::{Pairing, Reach};
use crate::lanes::{Isa, Kernel, Lanes};

/// The radii that one pass over a tile counts for. The last pass may read one radius too many.
const AT_ONCE: usize = 2;
/// Past so many radii, a tile's keys are looked up one by one.
const MOST_PASSED: usize = 64;

impl Pairing<'_> {
    /// For each of `radii`, which ascend, a count that takes in every pair within it, and none
    /// beyond `1 + delta` times it. A negative radius has no pairs.
    pub fn counts(&self, radii: &[f64], delta: f64) -> Vec<u64> {
        let reach = Reach::new(self.measure, radii, delta);
        let counter =
            || Counter { isa: self.isa, limits: &reach.inner, steps: vec![0; radii.len() + 1] };
        let mut top = counter();
        let tasks = self.tasks(&reach, &mut top);
        let jobs = self.in_jobs(&reach, &tasks, self.trees[0].len(), &|tasks, walk| {
            let mut counter = counter();
            tasks.iter().for_each(|task| walk.finish(task.clone(), &mut counter));
            counter.steps
        });
        let mut count = 0_u64;
        let total = |radius: usize| {
            let steps = jobs.iter().chain([&top.steps]).map(|steps| steps[radius]);
            count = steps.fold(count, u64::wrapping_add);
            count
        };
        (0..radii.len()).map(total).collect()
    }
}

struct Counter<'a> {
    isa: Isa,
    limits: &'a [f64],
    /// Each radius's count less that of the one before, wrapping.
    steps: Vec<u64>,
}

impl Counter<'_> {
    #[inline(always)]
    fn add(&mut self, radii: Range<usize>, count: u64) {
        self.steps[radii.start] = self.steps[radii.start].wrapping_add(count);
        self.steps[radii.end] = self.steps[radii.end].wrapping_sub(count);
    }
}

impl Visitor for Counter<'_> {
    #[inline]
    fn whole(&mut self, task: &Task) {
        let [first, second] = task.sides.map(|side| side.link.count() as u64);
        self.add(
            task.radii.clone(),
            if task.is_self { first * (first - 1) / 2 } else { first * second },
        );
    }

    #[inline]
    fn tile(&mut self, task: &Task, tile: &Tile) {
        let Range { start, end } = task.radii;
        if end - start <= MOST_PASSED {
            return self.isa.run(Tally { counter: self, tile, radii: start..end });
        }
        let limits = &self.limits[start..end];
        tile.for_each(|_, _, key| {
            self.add(start + limits.partition_point(|&limit| limit < key)..end, 1)
        });
    }
}

/// Counts a tile's keys for each radius, from the greatest down to the first that has none.
struct Tally<'a, 'b> {
    counter: &'a mut Counter<'b>,
    tile: &'a Tile,
    radii: Range<usize>,
}

impl Kernel for Tally<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { counter, tile, radii: Range { start, end } } = self;
        let (mut last, mut count) = (end - 1, tile.count() as u32);
        counter.add(last..end, count.into());
        while count > 0 && last > start {
            let radii = start.max(last.saturating_sub(AT_ONCE))..last;
            let (mut limits, mut sums) = ([l.splat(0.0); AT_ONCE], [[l.splat(0.0); 2]; AT_ONCE]);
            for (place, limit) in limits.iter_mut().enumerate() {
                *limit = l.splat(counter.limits[radii.start + place]);
            }
            let one = l.splat(f64::from_bits(1));
            for row in tile.keys() {
                for (sums, limit) in sums.iter_mut().zip(limits) {
                    for (sum, keys) in sums.iter_mut().zip(row) {
                        *sum = l.tally(*sum, one, l.load(keys), limit);
                    }
                }
            }
            for (radius, [low, high]) in radii.clone().zip(sums).rev() {
                count = l.total(l.tally(low, high, one, one));
                counter.add(radius..radius + 1, count.into());
            }
            last = radii.start;
        }
    }
}
