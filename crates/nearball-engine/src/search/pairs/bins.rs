//! A histogram of gaps: the total weight of the pairs between each radius and the next.
//!
//! Each bin has a sum of its own. Taking a bin as the difference of two cumulative sums would lose
//! a light bin that follows a heavy one.

use super::counts::MAX_VECTOR_RADII;
use super::geometry::{ItemMask, Tile};
use super::tally::{PairTally, WeightProducts};
use super::walk::{PairVisitor, Task};
use super::{Pairing, RadiusKeys};
use crate::lanes::{CompensatedSum, Isa, Kernel, Lanes};
use crate::memory::{self, CollectOrUnwind};
use crate::tree::Weights;

impl Pairing<'_> {
    /// For each of the ascending `radii`, the sum of the products of weights over the pairs that
    /// are within that radius and beyond the one before.
    pub fn binned_sums(&self, weights: [&Weights; 2], radii: &[f64]) -> Vec<f64> {
        let products = &self.products(weights);
        let radius_keys =
            RadiusKeys { is_binned: true, ..RadiusKeys::new(self.measure, radii, 0.0) };
        let empty = || memory::filled_or_unwind(CompensatedSum::default(), radii.len());
        let new =
            || Histogram { isa: self.isa, products, edges: &radius_keys.inner, bins: empty() };
        let mut totals = empty();
        self.visit_all(&radius_keys, &new, &mut |histogram| {
            totals.iter_mut().zip(histogram.bins).for_each(|(total, sum)| *total = *total + sum);
        });
        totals.into_iter().map(CompensatedSum::value).collect_or_unwind()
    }
}

/// The visitor that adds each pair's weight to its bin.
struct Histogram<'a> {
    isa: Isa,
    products: &'a WeightProducts<'a>,
    /// The greatest key of each bin.
    edges: &'a [f64],
    bins: Vec<CompensatedSum>,
}

impl Histogram<'_> {
    #[inline(always)]
    fn add(&mut self, bin: usize, sum: CompensatedSum) {
        self.bins[bin] = self.bins[bin] + sum;
    }
}

impl PairVisitor for Histogram<'_> {
    fn rows_to_open(&mut self, task: &Task) -> ItemMask {
        if self.products.is_weightless(task) { 0 } else { ItemMask::MAX }
    }

    fn take_all(&mut self, task: &Task) {
        // A binned walk hands over a whole task only if all of its pairs are in one bin, which is
        // then the first of its radii.
        self.add(task.radii.start, self.products.of_task(task));
    }

    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        if task.radii.len() <= MAX_VECTOR_RADII {
            return self.isa.run(BinTile { histogram: self, task, tile });
        }
        let edges = &self.edges[task.radii.clone()];
        tile.for_each(|row, lane, key| {
            let bin = task.radii.start + edges.partition_point(|&edge| edge < key);
            self.add(bin, self.products.of_pair(task, [row, lane]));
        });
    }
}

/// Adds a tile's pairs to the histogram, in one vector pass for each bin that they may fall in.
struct BinTile<'a, 'b> {
    histogram: &'a mut Histogram<'b>,
    task: &'a Task,
    tile: &'a Tile,
}

impl Kernel for BinTile<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { histogram, task, tile } = self;
        let mut below = f64::NEG_INFINITY;
        for bin in task.radii.clone() {
            let edge = histogram.edges[bin];
            histogram.add(bin, histogram.products.between(l, task, tile, [below, edge]));
            below = edge;
        }
    }
}
