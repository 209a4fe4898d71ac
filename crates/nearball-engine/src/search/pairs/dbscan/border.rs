//! The last walk of DBSCAN, which labels the items that are not cores.
//!
//! Such an item joins the lowest cluster that has a core within the radius. Each leaf is paired
//! with the whole tree, and skips the subtrees that have no cluster lower than its items already
//! have.

use super::{NONE, items_of};
use crate::lanes::lanes_of;
use crate::memory::CollectOrUnwind;
use crate::search::pairs::geometry::{ItemMask, Tile};
use crate::search::pairs::walk::{PairVisitor, Task};
use crate::search::pairs::{Pairing, RadiusKeys};
use crate::tree::{LEAF_SIZE, Subtree};

/// The cluster of each item of a leaf, or [`NONE`].
type LeafLabels = [u32; LEAF_SIZE];

impl Pairing<'_> {
    /// The labels of all items, leaf by leaf. `core_labels` has those of the cores, and [`NONE`]
    /// for every other item.
    pub(super) fn border(
        &self,
        radius_keys: &RadiusKeys,
        leaves: &[Subtree],
        core_labels: &[LeafLabels],
        progress: usize,
    ) -> Vec<LeafLabels> {
        let lowest = &self.trees[0]
            .fold(|leaf| core_labels[leaf].into_iter().fold(NONE, u32::min), u32::min);
        let jobs = self.map_in_jobs(radius_keys, leaves, progress, &|leaves, walk| {
            let labels = |&leaf: &Subtree| {
                let labels = core_labels[leaf.leaf()];
                let non_cores = items_of(leaf) & labels_above(&labels, NONE - 1);
                let mut border = BorderLabeler { core_labels, lowest, labels, non_cores };
                if non_cores != 0 {
                    walk.finish(self.leaf_against_all(leaf), &mut border);
                }
                border.labels
            };
            leaves.iter().map(labels).collect_or_unwind()
        });
        jobs.into_iter().flatten().collect_or_unwind()
    }
}

/// The mask of the items whose label is greater than `label`.
#[inline]
fn labels_above(labels: &LeafLabels, label: u32) -> ItemMask {
    labels.iter().rfold(0, |mask, &own| mask << 1 | ItemMask::from(own > label))
}

/// The visitor that labels one leaf's items.
struct BorderLabeler<'a> {
    core_labels: &'a [LeafLabels],
    /// For each slot, the lowest cluster among that subtree's cores.
    lowest: &'a [u32],
    /// For each item of the leaf, the lowest cluster found so far.
    labels: LeafLabels,
    /// The items of the leaf that are not cores. Only their labels change.
    non_cores: ItemMask,
}

impl PairVisitor for BorderLabeler<'_> {
    #[inline]
    fn rows_to_open(&mut self, task: &Task) -> ItemMask {
        self.non_cores & labels_above(&self.labels, self.lowest[task.sides[1].slot])
    }

    fn take_all(&mut self, task: &Task) {
        for lane in lanes_of(self.rows_to_open(task)) {
            self.labels[lane] = self.lowest[task.sides[1].slot];
        }
    }

    #[inline]
    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        let others = &self.core_labels[task.sides[1].leaf()];
        tile.for_each(|row, lane, _| self.labels[row] = self.labels[row].min(others[lane]));
    }
}
