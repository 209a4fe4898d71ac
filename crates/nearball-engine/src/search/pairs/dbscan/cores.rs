//! The first walk of DBSCAN, which finds the cores.
//!
//! Each leaf is paired with the whole tree, and counts its items' neighbours, starting with the
//! subtrees that touch it. The leaf's walk ends as soon as all of its items have enough neighbours.

use super::items_of;
use crate::lanes::lanes_of;
use crate::memory::CollectOrUnwind;
use crate::search::pairs::geometry::{ItemMask, Tile};
use crate::search::pairs::tally::PairTally;
use crate::search::pairs::walk::{PairVisitor, Task};
use crate::search::pairs::{Pairing, RadiusKeys};
use crate::tree::{LEAF_SIZE, Subtree};

impl Pairing<'_> {
    /// For each leaf, the mask of the items that have at least `min_count` within the radius.
    pub(super) fn cores<T: PairTally>(
        &self,
        tally: &T,
        radius_keys: &RadiusKeys,
        leaves: &[Subtree],
        min_count: f64,
        progress: usize,
    ) -> Vec<ItemMask> {
        let jobs = self.map_in_jobs(radius_keys, leaves, progress, &|leaves, walk| {
            let cores = |&leaf: &Subtree| {
                // An item is its own neighbour, and needs no walk if that alone makes it a core.
                let is_undecided = |&lane: &usize| {
                    !tally.reaches(tally.of_items(leaf.leaf(), 1 << lane), min_count)
                };
                let undecided =
                    lanes_of(items_of(leaf)).filter(is_undecided).map(|lane| 1 << lane).sum();
                let mut counter =
                    NeighborCounter { tally, amounts: Default::default(), min_count, undecided };
                if undecided != 0 {
                    walk.finish(self.leaf_against_all(leaf), &mut counter);
                }
                items_of(leaf) & !counter.undecided
            };
            leaves.iter().map(cores).collect_or_unwind()
        });
        jobs.into_iter().flatten().collect_or_unwind()
    }
}

/// The visitor that counts the neighbours of one leaf's items.
struct NeighborCounter<'a, T: PairTally> {
    tally: &'a T,
    /// For each item, the number or the weight of the neighbours found so far.
    amounts: [T::Amount; LEAF_SIZE],
    min_count: f64,
    /// The items that have not yet reached `min_count`.
    undecided: ItemMask,
}

impl<T: PairTally> NeighborCounter<'_, T> {
    #[inline(always)]
    fn add(&mut self, lane: usize, amount: T::Amount) {
        self.amounts[lane] = self.amounts[lane] + amount;
        self.undecided &=
            !(ItemMask::from(self.tally.reaches(self.amounts[lane], self.min_count)) << lane);
    }
}

impl<T: PairTally> PairVisitor for NeighborCounter<'_, T> {
    #[inline]
    fn rows_to_open(&mut self, _: &Task) -> ItemMask {
        self.undecided
    }

    #[inline]
    fn take_all(&mut self, task: &Task) {
        let amount = self.tally.of_subtree(task.sides[1]);
        (0..LEAF_SIZE).for_each(|lane| self.add(lane, amount));
    }

    #[inline]
    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        for (lane, within) in tile.rows() {
            self.add(lane, self.tally.of_items(task.sides[1].leaf(), within));
        }
    }
}
