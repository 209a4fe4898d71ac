//! What a count adds up. Without weights, each item and each pair counts as 1. With weights, an
//! item counts as its weight, and a pair as the product of its two weights.
//!
//! Pair counts and DBSCAN are generic over a [`PairTally`], so each is written once for both cases.

use std::num::Wrapping;
use std::ops::{Add, Neg};

use super::geometry::{ItemMask, Tile};
use super::walk::Task;
use crate::lanes::{CompensatedSum, Lanes, lanes_of};
use crate::tree::{LEAF_SIZE, Subtree, Topology, Weights};

/// The number of radii that one pass over a tile serves. More radii share each load of the keys,
/// but need more vector registers.
pub(super) const RADII_PER_PASS: usize = 2;

/// The *amounts* that items and pairs add to a count: their number, or their weight.
pub(super) trait PairTally: Sync {
    type Amount: Copy + Default + Send + Add<Output = Self::Amount> + Neg<Output = Self::Amount>;

    /// Whether `amount` is at least `least`, allowing for the rounding of a sum of weights.
    fn reaches(&self, amount: Self::Amount, least: f64) -> bool;
    /// The amount of all items in a subtree of the second tree.
    fn of_subtree(&self, subtree: Subtree) -> Self::Amount;
    /// The amount of the given items in a leaf of the second tree.
    fn of_items(&self, leaf: usize, items: ItemMask) -> Self::Amount;
    /// Whether the task can be skipped, because all items on one of its sides have weight 0.
    fn is_weightless(&self, task: &Task) -> bool;
    /// The amount of all pairs of the task.
    fn of_task(&self, task: &Task) -> Self::Amount;
    /// The amount of the pair at these lanes of the task's two leaves.
    fn of_pair(&self, task: &Task, lanes: [usize; 2]) -> Self::Amount;
    /// The amount of the pairs within the tile's cutoff, if the tile's masks give it without a pass
    /// over the keys.
    fn of_tile(&self, tile: &Tile) -> Option<Self::Amount>;
    /// Passes once over a tile's keys. Returns the amount of the pairs within each of `limits`, and
    /// whether any pair is within the first limit.
    fn pass<L: Lanes>(
        &self,
        l: L,
        task: &Task,
        tile: &Tile,
        limits: [L::Vector; RADII_PER_PASS],
    ) -> ([Self::Amount; RADII_PER_PASS], bool);
}

/// The tally in which each item and each pair counts as 1. Its amounts wrap, because a count is
/// kept as differences, which may be negative.
pub(super) struct Unweighted;

impl PairTally for Unweighted {
    type Amount = Wrapping<u64>;

    #[inline(always)]
    fn reaches(&self, amount: Wrapping<u64>, least: f64) -> bool {
        amount.0 as i64 as f64 >= least
    }

    #[inline(always)]
    fn of_subtree(&self, subtree: Subtree) -> Wrapping<u64> {
        Wrapping(subtree.link.count() as u64)
    }

    #[inline(always)]
    fn of_items(&self, _: usize, items: ItemMask) -> Wrapping<u64> {
        Wrapping(items.count_ones().into())
    }

    #[inline(always)]
    fn is_weightless(&self, _: &Task) -> bool {
        false
    }

    #[inline(always)]
    fn of_task(&self, task: &Task) -> Wrapping<u64> {
        let [first, second] = task.sides.map(|side| side.link.count() as u64);
        Wrapping(if task.is_self { first * (first - 1) / 2 } else { first * second })
    }

    #[inline(always)]
    fn of_pair(&self, _: &Task, _: [usize; 2]) -> Wrapping<u64> {
        Wrapping(1)
    }

    #[inline(always)]
    fn of_tile(&self, tile: &Tile) -> Option<Wrapping<u64>> {
        Some(Wrapping(tile.count() as u64))
    }

    #[inline(always)]
    fn pass<L: Lanes>(
        &self,
        l: L,
        _: &Task,
        tile: &Tile,
        limits: [L::Vector; RADII_PER_PASS],
    ) -> ([Wrapping<u64>; RADII_PER_PASS], bool) {
        let (one, mut sums) = (l.splat(f64::from_bits(1)), [[l.splat(0.0); 2]; RADII_PER_PASS]);
        for row in tile.keys() {
            for (sums, limit) in sums.iter_mut().zip(limits) {
                for (sum, keys) in sums.iter_mut().zip(row) {
                    *sum = l.add_counts(*sum, one, l.load(keys), limit);
                }
            }
        }
        let mut counts = [Wrapping(0); RADII_PER_PASS];
        for (count, [low, high]) in counts.iter_mut().zip(sums) {
            count.0 = l.sum_counts(l.add_counts(low, high, one, one)).into();
        }
        (counts, counts[0].0 > 0)
    }
}

/// The tally in which a pair counts as the product of its items' weights.
pub(super) struct WeightProducts<'a> {
    weights: [&'a Weights; 2],
    /// For each slot, the weights inside that subtree. It is empty if no task pairs a subtree with
    /// itself.
    inner: Vec<InnerWeights>,
}

/// The total weight of a set of items, and the total over the unordered pairs within the set. The
/// formula `((Σw)² − Σw²) / 2` for the pairs would lose its digits if one weight dwarfed the
/// others.
#[derive(Clone, Copy, Default)]
struct InnerWeights {
    items: f64,
    pairs: f64,
}

impl InnerWeights {
    /// The totals for the union of two disjoint sets.
    fn union(self, other: Self) -> Self {
        let pairs = self.pairs + other.pairs + self.items * other.items;
        Self { items: self.items + other.items, pairs }
    }
}

impl<'a> WeightProducts<'a> {
    /// For the pairs with an item from each side.
    pub(super) fn across(weights: [&'a Weights; 2]) -> Self {
        Self { weights, inner: Vec::new() }
    }

    /// For the unordered pairs of `tree`.
    pub(super) fn within(tree: &dyn Topology, weights: &'a Weights) -> Self {
        let of_leaf = |leaf| {
            let singles = weights.of_items(leaf).map(|items| InnerWeights { items, pairs: 0.0 });
            singles.into_iter().fold(InnerWeights::default(), InnerWeights::union)
        };
        Self { weights: [weights; 2], inner: tree.fold(of_leaf, InnerWeights::union) }
    }

    /// The product of the weights of the task's two subtrees, or `None` if either has only items of
    /// weight 0.
    #[inline(always)]
    fn of_sides(&self, task: &Task) -> Option<f64> {
        Some(
            self.weights[0].of_subtree(task.sides[0])?
                * self.weights[1].of_subtree(task.sides[1])?,
        )
    }

    #[inline(always)]
    fn of_leaf(&self, task: &Task, side: usize) -> [f64; LEAF_SIZE] {
        self.weights[side].of_items(task.sides[side].leaf())
    }

    /// The weight of the tile's pairs with `ends[0] < key <= ends[1]`.
    #[inline(always)]
    pub(super) fn between<L: Lanes>(
        &self,
        l: L,
        task: &Task,
        tile: &Tile,
        ends: [f64; 2],
    ) -> CompensatedSum {
        let ([low, high], mut sums) = (l.splat_all(&ends), l.splat(0.0));
        let (first, second) = (self.of_leaf(task, 0), self.of_leaf(task, 1));
        for ((lane, _), row) in tile.rows().zip(tile.keys()) {
            for (keys, weights) in row.iter().zip(second.as_chunks().0) {
                let (keys, products) = (l.load(keys), l.mul(l.splat(first[lane]), l.load(weights)));
                sums = l.add(sums, l.keep(l.le(keys, high) & !l.le(keys, low), products));
            }
        }
        l.reduce_sum(sums).into()
    }
}

impl PairTally for WeightProducts<'_> {
    type Amount = CompensatedSum;

    #[inline]
    fn reaches(&self, amount: CompensatedSum, least: f64) -> bool {
        amount.value() >= self.weights[1].threshold(least)
    }

    #[inline]
    fn of_subtree(&self, subtree: Subtree) -> CompensatedSum {
        self.weights[1].of_subtree(subtree).unwrap_or(0.0).into()
    }

    #[inline]
    fn of_items(&self, leaf: usize, items: ItemMask) -> CompensatedSum {
        let weight = |lane| self.weights[1].get(leaf * LEAF_SIZE + lane);
        lanes_of(items).map(weight).fold(0.0, |sum, weight| sum + weight).into()
    }

    #[inline]
    fn is_weightless(&self, task: &Task) -> bool {
        self.of_sides(task).is_none()
    }

    #[inline]
    fn of_task(&self, task: &Task) -> CompensatedSum {
        let inner = || self.inner[task.sides[0].slot].pairs;
        if task.is_self { inner() } else { self.of_sides(task).unwrap_or(0.0) }.into()
    }

    #[inline]
    fn of_pair(&self, task: &Task, lanes: [usize; 2]) -> CompensatedSum {
        let weight =
            |at: usize| self.weights[at].get(task.sides[at].leaf() * LEAF_SIZE + lanes[at]);
        (weight(0) * weight(1)).into()
    }

    #[inline(always)]
    fn of_tile(&self, _: &Tile) -> Option<CompensatedSum> {
        None
    }

    #[inline(always)]
    fn pass<L: Lanes>(
        &self,
        l: L,
        task: &Task,
        tile: &Tile,
        limits: [L::Vector; RADII_PER_PASS],
    ) -> ([CompensatedSum; RADII_PER_PASS], bool) {
        let (first, second) = (self.of_leaf(task, 0), self.of_leaf(task, 1));
        let second = [l.load(&second.as_chunks().0[0]), l.load(&second.as_chunks().0[1])];
        let (mut sums, mut any) = ([[l.splat(0.0); 2]; RADII_PER_PASS], 0);
        for ((lane, _), row) in tile.rows().zip(tile.keys()) {
            for (block, keys) in row.iter().enumerate() {
                let (keys, products) = (l.load(keys), l.mul(l.splat(first[lane]), second[block]));
                any |= l.le(keys, limits[0]);
                for (sums, limit) in sums.iter_mut().zip(limits) {
                    sums[block] = l.add(sums[block], l.keep(l.le(keys, limit), products));
                }
            }
        }
        let mut totals = [CompensatedSum::default(); RADII_PER_PASS];
        for (total, [low, high]) in totals.iter_mut().zip(sums) {
            *total = l.reduce_sum(l.add(low, high)).into();
        }
        (totals, any != 0)
    }
}
