//! DBSCAN in three walks, none of which keeps a pair: find the [`cores`], [`link`] them, and give
//! each item on a [`border`] its cluster.

mod border;
mod cores;
mod forest;
mod link;

use super::gaps::Items;
use super::tally::{Ones, Products};
use super::walk::Task;
use super::{Pairing, Reach};
use crate::lanes::lanes_of;
use crate::room::{self, Gather};
use crate::tree::{LEAF_SIZE, Subtree, Weights};

/// In place of a cluster's number or a position. It is above all of those.
const NONE: u32 = u32::MAX;

/// The clusters of DBSCAN, for each item in input order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DensityClusters {
    /// The number of its cluster, or none for noise.
    pub labels: Vec<Option<usize>>,
    /// Whether it has enough items within the radius.
    pub is_core: Vec<bool>,
}

impl Pairing<'_> {
    /// The clusters of one tree. They are numbered by their lowest core id, and an item that is no
    /// core joins the lowest that has a core within `radius`. A core has `least` within the
    /// radius, in items or in `weights`.
    pub fn dbscan(&self, radius: f64, least: f64, weights: Option<&Weights>) -> DensityClusters {
        let (tree, reach) = (self.trees[0], &Reach::new(self.measure, &[radius], 0.0));
        let (leaves, third) = (tree.leaves(), tree.len() / 3);
        let cores = match weights {
            Some(weights) => {
                self.cores(&Products::across([weights; 2]), reach, &leaves, least, third)
            }
            None => self.cores(&Ones, reach, &leaves, least, third),
        };
        let roots = self.link(reach, &cores, third);

        let id = |position: usize| tree.ids(position / LEAF_SIZE)[position % LEAF_SIZE] as usize;
        let mut by_id = room::repeat(NONE, tree.len());
        positions(&cores).for_each(|at| by_id[id(at)] = roots.find(at as u32));
        let is_core = by_id.iter().map(|&root| root != NONE).gather();
        let (mut numbers, mut count) = (room::repeat(NONE, leaves.len() * LEAF_SIZE), 0);
        for &root in by_id.iter().filter(|&&root| root != NONE) {
            if numbers[root as usize] == NONE {
                (numbers[root as usize], count) = (count, count + 1);
            }
        }
        // From here on each position has a number, and not only each root.
        positions(&cores).for_each(|at| numbers[at] = numbers[roots.find(at as u32) as usize]);

        let numbers = self.border(reach, &leaves, numbers.as_chunks().0, tree.len() - 2 * third);
        let mut labels = room::repeat(None, tree.len());
        for (at, &number) in numbers.as_flattened()[..tree.len()].iter().enumerate() {
            labels[id(at)] = (number != NONE).then_some(number as usize);
        }
        DensityClusters { labels, is_core }
    }

    /// The pairs of a leaf's items with all items, themselves included.
    fn around(&self, leaf: Subtree) -> Task {
        Task { sides: [leaf, self.trees[0].whole()], is_self: false, radii: 0..1 }
    }
}

/// The items that a leaf has.
fn items_of(leaf: Subtree) -> Items {
    Items::MAX >> (LEAF_SIZE - leaf.link.count())
}

/// The positions of the items in a mask for each leaf.
fn positions(masks: &[Items]) -> impl Iterator<Item = usize> {
    let leaves = masks.iter().enumerate();
    leaves.flat_map(|(leaf, &mask)| lanes_of(mask).map(move |lane| leaf * LEAF_SIZE + lane))
}
