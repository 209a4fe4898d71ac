//! DBSCAN in three pair walks, none of which stores a pair, so that the memory is linear in the
//! items.
//!
//! 1. [`cores`] finds the *cores*: the items with enough neighbours within the radius.
//! 2. [`link`] joins each two cores within the radius of each other into one cluster.
//! 3. [`border`] gives each other item the lowest cluster that has a core within the radius.

mod border;
mod cores;
mod link;

use std::iter::{Copied, Zip};
use std::slice::Iter;

use super::geometry::ItemMask;
use super::tally::{Unweighted, WeightProducts};
use super::walk::Task;
use super::{Pairing, RadiusKeys};
use crate::lanes::lanes_of;
use crate::memory::{self, CollectOrUnwind};
use crate::tree::{LEAF_SIZE, Subtree, Weights};

/// Stands for no cluster, or no position. It is greater than every real one, so a minimum ignores
/// it.
const NONE: u32 = u32::MAX;

/// The result of DBSCAN. Each column has an entry for each item, in input order.
///
/// `Batch::dbscan` returns this type, and the example of `Batch::pairs` shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DensityClusters {
    /// Each item's cluster, numbered from 0, or `None` for noise.
    pub labels: Vec<Option<usize>>,
    /// Whether each item is a *core*: one with enough items, or enough weight, within the radius.
    pub is_core: Vec<bool>,
}

impl DensityClusters {
    /// Each item's cluster, and whether it is a core. A `for` loop over a reference does the same.
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = (Option<usize>, bool)> + DoubleEndedIterator {
        self.into_iter()
    }
}

impl<'a> IntoIterator for &'a DensityClusters {
    type Item = (Option<usize>, bool);
    type IntoIter = Zip<Copied<Iter<'a, Option<usize>>>, Copied<Iter<'a, bool>>>;

    fn into_iter(self) -> Self::IntoIter {
        self.labels.iter().copied().zip(self.is_core.iter().copied())
    }
}

impl Pairing<'_> {
    /// DBSCAN on a pairing within one tree. A core has at least `min_count` items within `radius`,
    /// itself included, or that much weight if there are `weights`. Clusters are numbered in the
    /// order of their lowest core ids. Any other item joins the lowest cluster that has a core
    /// within `radius`.
    pub fn dbscan(
        &self,
        radius: f64,
        min_count: f64,
        weights: Option<&Weights>,
    ) -> DensityClusters {
        let (tree, radius_keys) = (self.trees[0], &RadiusKeys::new(self.measure, &[radius], 0.0));
        // Each of the three walks reports a third of the progress.
        let (leaves, third) = (tree.leaves(), tree.len() / 3);
        let cores = match weights {
            Some(weights) => self.cores(
                &WeightProducts::across([weights; 2]),
                radius_keys,
                &leaves,
                min_count,
                third,
            ),
            None => self.cores(&Unweighted, radius_keys, &leaves, min_count, third),
        };
        let roots = self.link(radius_keys, &cores, third);

        // Numbers the clusters in the order of their lowest core ids, and stores each number at the
        // position of the cluster's root.
        let id = |position: usize| tree.ids(position / LEAF_SIZE)[position % LEAF_SIZE] as usize;
        let mut root_by_id = memory::filled_or_unwind(NONE, tree.len());
        positions(&cores).for_each(|at| root_by_id[id(at)] = roots.find(at as u32));
        let is_core = root_by_id.iter().map(|&root| root != NONE).collect_or_unwind();
        let (mut numbers, mut count) =
            (memory::filled_or_unwind(NONE, leaves.len() * LEAF_SIZE), 0);
        for &root in root_by_id.iter().filter(|&&root| root != NONE) {
            if numbers[root as usize] == NONE {
                (numbers[root as usize], count) = (count, count + 1);
            }
        }
        // Copies each root's number to the other cores of its cluster.
        positions(&cores).for_each(|at| numbers[at] = numbers[roots.find(at as u32) as usize]);

        let numbers =
            self.border(radius_keys, &leaves, numbers.as_chunks().0, tree.len() - 2 * third);
        let mut labels = memory::filled_or_unwind(None, tree.len());
        for (at, &number) in numbers.as_flattened()[..tree.len()].iter().enumerate() {
            labels[id(at)] = (number != NONE).then_some(number as usize);
        }
        DensityClusters { labels, is_core }
    }

    /// The task that pairs a leaf's items with all items, themselves included.
    fn leaf_against_all(&self, leaf: Subtree) -> Task {
        Task { sides: [leaf, self.trees[0].root_subtree()], is_self: false, radii: 0..1 }
    }
}

/// The mask of all items of a leaf.
fn items_of(leaf: Subtree) -> ItemMask {
    ItemMask::MAX >> (LEAF_SIZE - leaf.link.count())
}

/// The positions of the masked items, given a mask for each leaf.
fn positions(masks: &[ItemMask]) -> impl Iterator<Item = usize> {
    let leaves = masks.iter().enumerate();
    leaves.flat_map(|(leaf, &mask)| lanes_of(mask).map(move |lane| leaf * LEAF_SIZE + lane))
}
