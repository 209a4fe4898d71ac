//! Joins the cores that are within the radius of each other. Two subtrees that are already one
//! cluster are skipped, and two that are wholly within the radius are joined in a step.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::NONE;
use super::forest::Forest;
use crate::lanes::lanes_of;
use crate::room::Gather;
use crate::search::pairs::gaps::{Items, Tile};
use crate::search::pairs::walk::{Task, Visitor};
use crate::search::pairs::{Pairing, Reach};
use crate::tree::{Child, LEAF_SIZE, Outline, Subtree};

impl Pairing<'_> {
    /// The clusters of the cores' positions.
    pub(super) fn link(&self, reach: &Reach, cores: &[Items], progress: usize) -> Forest {
        let tree = self.trees[0];
        let first_core =
            |leaf: usize| lanes_of(cores[leaf]).next().map_or(NONE, |lane| position(leaf, lane));
        let leaders = tree.fold(first_core, u32::min);
        let is_united = leaders.iter().map(|_| AtomicBool::new(false)).gather();
        let linker = Linker { tree, cores, leaders, is_united, forest: Forest::new(tree.len()) };
        let (own, across): (Vec<_>, Vec<_>) =
            self.tasks(reach, &mut &linker).into_iter().partition(|task| task.is_self);
        // Once the subtrees are united within, a single pair settles most tasks across them.
        for (tasks, progress) in [(own, progress - progress / 4), (across, progress / 4)] {
            self.in_jobs(reach, &tasks, progress, &|tasks, walk| {
                tasks.iter().for_each(|task| walk.finish(task.clone(), &mut &linker));
            });
        }
        linker.forest
    }
}

fn position(leaf: usize, lane: usize) -> u32 {
    (leaf * LEAF_SIZE + lane) as u32
}

struct Linker<'a> {
    tree: &'a dyn Outline,
    cores: &'a [Items],
    /// For each subtree its first core, if it has one.
    leaders: Vec<u32>,
    /// For each subtree, whether its cores are known to be one cluster.
    is_united: Vec<AtomicBool>,
    forest: Forest,
}

impl Linker<'_> {
    /// Whether `settle` holds between the subtree's leader and each of its cores. It must leave the
    /// two in one cluster where it says yes.
    fn unites(&self, subtree: Subtree, settle: &impl Fn(u32, u32) -> bool) -> bool {
        if self.is_united[subtree.slot].load(Relaxed) {
            return true;
        }
        let leader = self.leaders[subtree.slot];
        let is_united = match subtree.link.child() {
            Child::Leaf(leaf) => {
                lanes_of(self.cores[leaf]).all(|lane| settle(leader, position(leaf, lane)))
            }
            Child::Node(node) => self.tree.subtrees(node).iter().all(|&part| {
                let own = self.leaders[part.slot];
                part.link.count() == 0
                    || own == NONE
                    || (settle(leader, own) && self.unites(part, settle))
            }),
        };
        if is_united {
            self.is_united[subtree.slot].store(true, Relaxed);
        }
        is_united
    }

    fn leaders_of(&self, task: &Task) -> Option<[u32; 2]> {
        Some(task.sides.map(|side| self.leaders[side.slot])).filter(|both| !both.contains(&NONE))
    }
}

impl Visitor for &Linker<'_> {
    #[inline]
    fn wants(&mut self, task: &Task) -> Items {
        let Some([first, second]) = self.leaders_of(task) else { return 0 };
        let are_one = |a, b| self.forest.find(a) == self.forest.find(b);
        if are_one(first, second) && task.sides.iter().all(|&side| self.unites(side, &are_one)) {
            return 0;
        }
        match task.sides[0].link.child() {
            Child::Leaf(leaf) => self.cores[leaf],
            Child::Node(_) => Items::MAX,
        }
    }

    fn whole(&mut self, task: &Task) {
        let Some([first, second]) = self.leaders_of(task) else { return };
        let join = |a, b| {
            self.forest.join(a, b);
            true
        };
        join(first, second);
        for side in task.sides {
            self.unites(side, &join);
        }
    }

    #[inline]
    fn tile(&mut self, task: &Task, tile: &Tile) {
        let [first, second] = task.sides.map(Subtree::leaf);
        // The neighbours of one row are one cluster afterwards. A later row that meets any of
        // them needs no join with the others.
        let mut joined: Items = 0;
        for (row, within) in tile.rows() {
            let within = within & self.cores[second];
            let met = within & joined;
            for lane in lanes_of((within & !joined) | (met & met.wrapping_neg())) {
                self.forest.join(position(first, row), position(second, lane));
            }
            if met != 0 {
                joined |= within;
            } else if within != 0 {
                joined = within;
            }
        }
    }
}
