//! Gives each item that is no core the lowest cluster with a core within the radius.

use super::{NONE, items_of};
use crate::lanes::lanes_of;
use crate::room::Gather;
use crate::search::pairs::gaps::{Items, Tile};
use crate::search::pairs::walk::{Task, Visitor};
use crate::search::pairs::{Pairing, Reach};
use crate::tree::{LEAF_SIZE, Subtree};

/// The clusters of a leaf's items.
type Numbers = [u32; LEAF_SIZE];

impl Pairing<'_> {
    /// The clusters of all items, from those of the cores.
    pub(super) fn border(
        &self,
        reach: &Reach,
        leaves: &[Subtree],
        of_cores: &[Numbers],
        progress: usize,
    ) -> Vec<Numbers> {
        let lowest =
            &self.trees[0].fold(|leaf| of_cores[leaf].into_iter().fold(NONE, u32::min), u32::min);
        let jobs = self.in_jobs(reach, leaves, progress, &|leaves, walk| {
            let numbers = |&leaf: &Subtree| {
                let numbers = of_cores[leaf.leaf()];
                let open = items_of(leaf) & above(&numbers, NONE - 1);
                let mut border = Border { of_cores, lowest, numbers, open };
                if open != 0 {
                    walk.finish(self.around(leaf), &mut border);
                }
                border.numbers
            };
            leaves.iter().map(numbers).gather()
        });
        jobs.into_iter().flatten().gather()
    }
}

/// The items whose cluster is above `number`.
#[inline]
fn above(numbers: &Numbers, number: u32) -> Items {
    numbers.iter().rfold(0, |mask, &own| mask << 1 | Items::from(own > number))
}

/// One leaf's search.
struct Border<'a> {
    of_cores: &'a [Numbers],
    /// For each subtree, the lowest cluster of its cores.
    lowest: &'a [u32],
    numbers: Numbers,
    /// The items that are no cores.
    open: Items,
}

impl Visitor for Border<'_> {
    #[inline]
    fn wants(&mut self, task: &Task) -> Items {
        self.open & above(&self.numbers, self.lowest[task.sides[1].slot])
    }

    fn whole(&mut self, task: &Task) {
        for lane in lanes_of(self.wants(task)) {
            self.numbers[lane] = self.lowest[task.sides[1].slot];
        }
    }

    #[inline]
    fn tile(&mut self, task: &Task, tile: &Tile) {
        let others = &self.of_cores[task.sides[1].leaf()];
        tile.for_each(|row, lane, _| self.numbers[row] = self.numbers[row].min(others[lane]));
    }
}
