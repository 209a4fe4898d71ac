//! Which items are cores. Each leaf counts outward, and stops once all of its items are.

use super::items_of;
use crate::lanes::lanes_of;
use crate::room::Gather;
use crate::search::pairs::gaps::{Items, Tile};
use crate::search::pairs::tally::PairTally;
use crate::search::pairs::walk::{Task, Visitor};
use crate::search::pairs::{Pairing, Reach};
use crate::tree::{LEAF_SIZE, Subtree};

impl Pairing<'_> {
    /// The cores of each leaf.
    pub(super) fn cores<T: PairTally>(
        &self,
        tally: &T,
        reach: &Reach,
        leaves: &[Subtree],
        least: f64,
        progress: usize,
    ) -> Vec<Items> {
        let jobs = self.in_jobs(reach, leaves, progress, &|leaves, walk| {
            let cores = |&leaf: &Subtree| {
                // An item is its own neighbour, and needs no walk if that is enough.
                let is_short =
                    |&lane: &usize| !tally.reaches(tally.of_items(leaf.leaf(), 1 << lane), least);
                let short = lanes_of(items_of(leaf)).filter(is_short).map(|lane| 1 << lane).sum();
                let mut census = Census { tally, amounts: Default::default(), least, short };
                if short != 0 {
                    walk.finish(self.around(leaf), &mut census);
                }
                items_of(leaf) & !census.short
            };
            leaves.iter().map(cores).gather()
        });
        jobs.into_iter().flatten().gather()
    }
}

/// The neighbours so far of one leaf's items.
struct Census<'a, T: PairTally> {
    tally: &'a T,
    amounts: [T::Amount; LEAF_SIZE],
    least: f64,
    /// The items that have too few.
    short: Items,
}

impl<T: PairTally> Census<'_, T> {
    #[inline(always)]
    fn add(&mut self, lane: usize, amount: T::Amount) {
        self.amounts[lane] = self.amounts[lane] + amount;
        self.short &= !(Items::from(self.tally.reaches(self.amounts[lane], self.least)) << lane);
    }
}

impl<T: PairTally> Visitor for Census<'_, T> {
    #[inline]
    fn wants(&mut self, _: &Task) -> Items {
        self.short
    }

    #[inline]
    fn whole(&mut self, task: &Task) {
        let amount = self.tally.of_subtree(task.sides[1]);
        (0..LEAF_SIZE).for_each(|lane| self.add(lane, amount));
    }

    #[inline]
    fn tile(&mut self, task: &Task, tile: &Tile) {
        for (lane, within) in tile.rows() {
            self.add(lane, self.tally.of_items(task.sides[1].leaf(), within));
        }
    }
}
