//! What items and their pairs count as: one each, or their weights and the products of those.

use std::num::Wrapping;
use std::ops::{Add, Neg};

use super::gaps::{Items, Tile};
use super::walk::Task;
use crate::lanes::{Lanes, Sum, lanes_of};
use crate::tree::{LEAF_SIZE, Outline, Subtree, Weights};

/// The radii that one pass over a tile is for.
pub(super) const AT_ONCE: usize = 2;

/// The part of a count that weights change.
pub(super) trait PairTally: Sync {
    type Amount: Copy + Default + Send + Add<Output = Self::Amount> + Neg<Output = Self::Amount>;

    /// Whether an amount is at least `least`.
    fn reaches(&self, amount: Self::Amount, least: f64) -> bool;
    /// The items of a subtree of the second tree.
    fn of_subtree(&self, subtree: Subtree) -> Self::Amount;
    /// Some items of a leaf of the second tree.
    fn of_items(&self, leaf: usize, items: Items) -> Self::Amount;
    /// Whether no pair of the task counts for anything.
    fn is_void(&self, task: &Task) -> bool;
    /// All pairs of the task.
    fn of_task(&self, task: &Task) -> Self::Amount;
    /// The pair at these lanes of the task's leaves.
    fn of_pair(&self, task: &Task, lanes: [usize; 2]) -> Self::Amount;
    /// The pairs within the tile's own limit, if that takes no pass.
    fn of_tile(&self, tile: &Tile) -> Option<Self::Amount>;
    /// The pairs of a tile within each of `limits`, and whether there is any within the first.
    fn pass<L: Lanes>(
        &self,
        l: L,
        task: &Task,
        tile: &Tile,
        limits: [L::Vector; AT_ONCE],
    ) -> ([Self::Amount; AT_ONCE], bool);
}

/// Each pair counts once.
pub(super) struct Ones;

impl PairTally for Ones {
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
    fn of_items(&self, _: usize, items: Items) -> Wrapping<u64> {
        Wrapping(items.count_ones().into())
    }

    #[inline(always)]
    fn is_void(&self, _: &Task) -> bool {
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
        limits: [L::Vector; AT_ONCE],
    ) -> ([Wrapping<u64>; AT_ONCE], bool) {
        let (one, mut sums) = (l.splat(f64::from_bits(1)), [[l.splat(0.0); 2]; AT_ONCE]);
        for row in tile.keys() {
            for (sums, limit) in sums.iter_mut().zip(limits) {
                for (sum, keys) in sums.iter_mut().zip(row) {
                    *sum = l.tally(*sum, one, l.load(keys), limit);
                }
            }
        }
        let mut counts = [Wrapping(0); AT_ONCE];
        for (count, [low, high]) in counts.iter_mut().zip(sums) {
            count.0 = l.total(l.tally(low, high, one, one)).into();
        }
        (counts, counts[0].0 > 0)
    }
}

/// Each pair counts as the product of its items' weights.
pub(super) struct Products<'a> {
    weights: [&'a Weights; 2],
    /// In a single tree, what each subtree has within itself.
    own: Vec<Within>,
}

/// The weight of some items, and that of their pairs. Taking the latter from squares would cancel.
#[derive(Clone, Copy, Default)]
struct Within {
    items: f64,
    pairs: f64,
}

impl Within {
    fn with(self, other: Self) -> Self {
        let pairs = self.pairs + other.pairs + self.items * other.items;
        Self { items: self.items + other.items, pairs }
    }
}

impl<'a> Products<'a> {
    /// For the pairs with an item from each side.
    pub(super) fn across(weights: [&'a Weights; 2]) -> Self {
        Self { weights, own: Vec::new() }
    }

    /// For the unordered pairs of `tree`.
    pub(super) fn within(tree: &dyn Outline, weights: &'a Weights) -> Self {
        let of_leaf = |leaf| {
            let singles = weights.of_items(leaf).map(|items| Within { items, pairs: 0.0 });
            singles.into_iter().fold(Within::default(), Within::with)
        };
        Self { weights: [weights; 2], own: tree.fold(of_leaf, Within::with) }
    }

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
}

impl PairTally for Products<'_> {
    type Amount = Sum;

    #[inline]
    fn reaches(&self, amount: Sum, least: f64) -> bool {
        amount.value() >= self.weights[1].short_of(least)
    }

    #[inline]
    fn of_subtree(&self, subtree: Subtree) -> Sum {
        self.weights[1].of_subtree(subtree).unwrap_or(0.0).into()
    }

    #[inline]
    fn of_items(&self, leaf: usize, items: Items) -> Sum {
        let weight = |lane| self.weights[1].get(leaf * LEAF_SIZE + lane);
        lanes_of(items).map(weight).fold(0.0, |sum, weight| sum + weight).into()
    }

    #[inline]
    fn is_void(&self, task: &Task) -> bool {
        self.of_sides(task).is_none()
    }

    #[inline]
    fn of_task(&self, task: &Task) -> Sum {
        let own = || self.own[task.sides[0].slot].pairs;
        if task.is_self { own() } else { self.of_sides(task).unwrap_or(0.0) }.into()
    }

    #[inline]
    fn of_pair(&self, task: &Task, lanes: [usize; 2]) -> Sum {
        let weight =
            |at: usize| self.weights[at].get(task.sides[at].leaf() * LEAF_SIZE + lanes[at]);
        (weight(0) * weight(1)).into()
    }

    #[inline(always)]
    fn of_tile(&self, _: &Tile) -> Option<Sum> {
        None
    }

    #[inline(always)]
    fn pass<L: Lanes>(
        &self,
        l: L,
        task: &Task,
        tile: &Tile,
        limits: [L::Vector; AT_ONCE],
    ) -> ([Sum; AT_ONCE], bool) {
        let (first, second) = (self.of_leaf(task, 0), self.of_leaf(task, 1));
        let second = [l.load(&second.as_chunks().0[0]), l.load(&second.as_chunks().0[1])];
        let (mut sums, mut any) = ([[l.splat(0.0); 2]; AT_ONCE], 0);
        for ((lane, _), row) in tile.rows().zip(tile.keys()) {
            for (block, keys) in row.iter().enumerate() {
                let (keys, products) = (l.load(keys), l.mul(l.splat(first[lane]), second[block]));
                any |= l.le(keys, limits[0]);
                for (sums, limit) in sums.iter_mut().zip(limits) {
                    sums[block] = l.add(sums[block], l.keep(l.le(keys, limit), products));
                }
            }
        }
        let mut totals = [Sum::default(); AT_ONCE];
        for (total, [low, high]) in totals.iter_mut().zip(sums) {
            *total = l.reduce_sum(l.add(low, high)).into();
        }
        (totals, any != 0)
    }
}
