//! Which items are cores. Each leaf counts outward, and stops once all of its items are.

use super::items_of;
use crate::search::pairs::gaps::{Items, Tile};
use crate::search::pairs::walk::{Task, Visitor};
use crate::search::pairs::{Pairing, Reach};
use crate::tree::{LEAF_SIZE, Subtree};

impl Pairing<'_> {
    /// The cores of each leaf.
    pub(super) fn cores(
        &self,
        reach: &Reach,
        leaves: &[Subtree],
        min_count: usize,
        progress: usize,
    ) -> Vec<Items> {
        let min_count = u32::try_from(min_count).unwrap_or(u32::MAX);
        let jobs = self.in_jobs(reach, leaves, progress, &|leaves, walk| {
            let cores = |&leaf: &Subtree| {
                // An item is its own neighbour, so a count of 1 needs no walk.
                if min_count <= 1 {
                    return items_of(leaf);
                }
                let mut census = Census { counts: [0; _], min_count, short: items_of(leaf) };
                walk.finish(self.around(leaf), &mut census);
                items_of(leaf) & !census.short
            };
            leaves.iter().map(cores).collect::<Vec<_>>()
        });
        jobs.concat()
    }
}

/// The neighbours so far of one leaf's items.
struct Census {
    counts: [u32; LEAF_SIZE],
    min_count: u32,
    /// The items that have too few.
    short: Items,
}

impl Census {
    #[inline(always)]
    fn add(&mut self, lane: usize, count: u32) {
        self.counts[lane] += count;
        self.short &= !(Items::from(self.counts[lane] >= self.min_count) << lane);
    }
}

impl Visitor for Census {
    #[inline]
    fn wants(&mut self, _: &Task) -> Items {
        self.short
    }

    #[inline]
    fn whole(&mut self, task: &Task) {
        (0..LEAF_SIZE).for_each(|lane| self.add(lane, task.sides[1].link.count() as u32));
    }

    #[inline]
    fn tile(&mut self, _: &Task, tile: &Tile) {
        tile.rows().for_each(|(lane, within)| self.add(lane, within.count_ones()));
    }
}
