//! The covariance matrix of each subtree's centres, which gives their variance along any direction.
//! Approximate pair counts and the covariance of a neighbourhood use the table, which takes one pass over the tree, at its first
//! use.

use super::moments::Moments;
use super::{Aligned, Subtree, Tree, View, Weights};
use crate::lanes::{Block, WIDTH};
use crate::memory;

/// The covariances of each node's children, a child in each lane. A node has a block for each pair
/// of axes `i >= j`.
#[derive(Clone, Debug)]
pub(crate) struct Covariances(Vec<Aligned<1>>);

/// The pairs of axes `i >= j`, in the order of a node's blocks.
fn axis_pairs<const D: usize>() -> impl Iterator<Item = (usize, usize)> {
    (0..D).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

#[inline(always)]
fn block_index<const D: usize>(node: usize, i: usize, j: usize) -> usize {
    node * (D * (D + 1) / 2) + i * (i + 1) / 2 + j
}

impl Covariances {
    #[inline(always)]
    pub(crate) fn get<const D: usize>(&self, node: usize, i: usize, j: usize) -> &Block {
        &self.0[block_index::<D>(node, i, j)].0[0]
    }

    pub(super) fn memory_usage(&self) -> usize {
        size_of_val(&*self.0)
    }
}

impl<'a, const D: usize> View<'a, D> {
    /// The moments and the covariances, under this view's weights if it has any. The first call works them out.
    pub(crate) fn moments_and_covariances(&self) -> (&'a Moments, &'a Covariances) {
        let (moments, weights) =
            (memory::or_unwind(self.moments()), self.weights.map(|view| view.table));
        let cache = weights.map_or(&self.tree.covariances, Weights::covariances);
        (
            moments,
            memory::or_unwind(cache.get_or_make(|| Ok(self.fill_covariances(moments, weights)))),
        )
    }
}

impl<const D: usize> Tree<D> {
    fn fill_covariances(&self, moments: &Moments, weights: Option<&Weights>) -> Covariances {
        let len = block_index::<D>(self.nodes.len(), 0, 0);
        let (mut all, mut parts) =
            (Covariances(memory::filled_or_unwind(Aligned([[0.0; WIDTH]]), len)), vec![]);
        // Children come after their parents, so going backwards finishes the children first.
        for node in (0..self.nodes.len()).rev() {
            for (lane, link) in self.children(node) {
                self.components(Subtree::new(node, lane, link), moments, weights, &mut parts);
                for (i, j) in axis_pairs::<D>() {
                    let [x, y] = [i, j].map(|axis| moments.mean::<D>(node, axis)[lane]);
                    let between = parts
                        .iter()
                        .map(|part| part.share * (part.mean[i] - x) * (part.mean[j] - y));
                    let within = parts.iter().filter_map(|part| {
                        part.child.map(|(below, lane)| part.share * all.get::<D>(below, i, j)[lane])
                    });
                    let within: f64 = within.sum();
                    all.0[block_index::<D>(node, i, j)].0[0][lane] = between.sum::<f64>() + within;
                }
            }
        }
        all
    }
}
