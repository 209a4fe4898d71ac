//! The second walk of DBSCAN, which joins the cores that are within the radius of each other.
//!
//! The walk skips two subtrees whose cores are already one cluster, and joins two subtrees that are
//! wholly within the radius without measuring a pair. A subtree is *united* once all of its cores
//! are known to be one cluster. Its first core then stands for all of them.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::NONE;
use crate::lanes::lanes_of;
use crate::memory::CollectOrUnwind;
use crate::search::pairs::geometry::{ItemMask, Tile};
use crate::search::pairs::union_find::UnionFind;
use crate::search::pairs::walk::{PairVisitor, Task};
use crate::search::pairs::{Pairing, RadiusKeys};
use crate::tree::{Child, LEAF_SIZE, Subtree, Topology};

impl Pairing<'_> {
    /// Joins the positions of the `cores`, which has a mask for each leaf, into a set for each
    /// cluster.
    pub(super) fn link(
        &self,
        radius_keys: &RadiusKeys,
        cores: &[ItemMask],
        progress: usize,
    ) -> UnionFind {
        let tree = self.trees[0];
        let first_core =
            |leaf: usize| lanes_of(cores[leaf]).next().map_or(NONE, |lane| position(leaf, lane));
        let first_cores = tree.fold(first_core, u32::min);
        let is_united = first_cores.iter().map(|_| AtomicBool::new(false)).collect_or_unwind();
        let linker =
            Linker { tree, cores, first_cores, is_united, clusters: UnionFind::new(tree.len()) };
        let (own, across): (Vec<_>, Vec<_>) =
            self.tasks(radius_keys, &mut &linker).into_iter().partition(|task| task.is_self);
        // The tasks within one subtree run first. Once those subtrees are united, a single pair
        // decides most tasks between two of them. The second group is taken as a quarter of the
        // progress.
        for (tasks, progress) in [(own, progress - progress / 4), (across, progress / 4)] {
            self.map_in_jobs(radius_keys, &tasks, progress, &|tasks, walk| {
                tasks.iter().for_each(|task| walk.finish(task.clone(), &mut &linker));
            });
        }
        linker.clusters
    }
}

fn position(leaf: usize, lane: usize) -> u32 {
    (leaf * LEAF_SIZE + lane) as u32
}

/// The visitor that joins cores. All jobs share one.
struct Linker<'a> {
    tree: &'a dyn Topology,
    /// For each leaf, the mask of its cores.
    cores: &'a [ItemMask],
    /// For each slot, the position of that subtree's first core, or [`NONE`].
    first_cores: Vec<u32>,
    /// For each slot, whether that subtree is known to be united.
    is_united: Vec<AtomicBool>,
    clusters: UnionFind,
}

impl Linker<'_> {
    /// Whether `connect` holds between the subtree's first core and each of its other cores, in
    /// which case the subtree is marked as united. `connect` may test two cores or join them, but
    /// must return true only if they are then in one cluster.
    fn try_unite(&self, subtree: Subtree, connect: &impl Fn(u32, u32) -> bool) -> bool {
        if self.is_united[subtree.slot].load(Relaxed) {
            return true;
        }
        let first_core = self.first_cores[subtree.slot];
        let is_united = match subtree.link.child() {
            Child::Leaf(leaf) => {
                lanes_of(self.cores[leaf]).all(|lane| connect(first_core, position(leaf, lane)))
            }
            Child::Node(node) => self.tree.subtrees(node).iter().all(|&part| {
                let own = self.first_cores[part.slot];
                part.link.count() == 0
                    || own == NONE
                    || (connect(first_core, own) && self.try_unite(part, connect))
            }),
        };
        if is_united {
            self.is_united[subtree.slot].store(true, Relaxed);
        }
        is_united
    }

    /// The first core on each side of `task`, unless a side has no core.
    fn first_cores_of(&self, task: &Task) -> Option<[u32; 2]> {
        Some(task.sides.map(|side| self.first_cores[side.slot]))
            .filter(|both| !both.contains(&NONE))
    }
}

impl PairVisitor for &Linker<'_> {
    #[inline]
    fn rows_to_open(&mut self, task: &Task) -> ItemMask {
        let Some([first, second]) = self.first_cores_of(task) else { return 0 };
        let are_one = |a, b| self.clusters.find(a) == self.clusters.find(b);
        if are_one(first, second) && task.sides.iter().all(|&side| self.try_unite(side, &are_one)) {
            return 0;
        }
        match task.sides[0].link.child() {
            Child::Leaf(leaf) => self.cores[leaf],
            Child::Node(_) => ItemMask::MAX,
        }
    }

    fn take_all(&mut self, task: &Task) {
        let Some([first, second]) = self.first_cores_of(task) else { return };
        let join = |a, b| {
            self.clusters.join(a, b);
            true
        };
        join(first, second);
        for side in task.sides {
            self.try_unite(side, &join);
        }
    }

    #[inline]
    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        let [first, second] = task.sides.map(Subtree::leaf);
        // `joined` has cores of the second leaf that are known to be one cluster. A row that meets
        // several of them is joined to the first alone.
        let mut joined: ItemMask = 0;
        for (row, within) in tile.rows() {
            let within = within & self.cores[second];
            let met = within & joined;
            for lane in lanes_of((within & !joined) | (met & met.wrapping_neg())) {
                self.clusters.join(position(first, row), position(second, lane));
            }
            if met != 0 {
                joined |= within;
            } else if within != 0 {
                joined = within;
            }
        }
    }
}
