//! The mean and the variance of each subtree's centres.
//!
//! The mean squared distance from a query `q` to a subtree's centres is `|q − mean|² + variance`,
//! so a power mean at p = 2 need not open the subtree. Sums, covariances and approximate pair
//! counts use it too.
//! The table takes one pass over the tree, at its first use.

use std::array::from_fn;

use super::{Aligned, Child, LEAF_SIZE, Subtree, Tree, View, Weights};
use crate::lanes::{Block, WIDTH};
use crate::memory::{self, AllocationRefused};

/// The moments of each node's children, a child in each lane. A node has `D + 1` blocks: the mean
/// along each axis, and then the variance, which is the mean squared distance from the mean.
///
/// A mean is relative to the low corner of the child's box, so that data far from 0 keep their
/// digits.
#[derive(Clone, Debug)]
pub(crate) struct Moments(Vec<Aligned<1>>);

impl Moments {
    #[inline(always)]
    pub(crate) fn mean<const D: usize>(&self, node: usize, axis: usize) -> &Block {
        &self.0[node * (D + 1) + axis].0[0]
    }

    #[inline(always)]
    pub(crate) fn variance<const D: usize>(&self, node: usize) -> &Block {
        self.mean::<D>(node, D)
    }

    pub(super) fn memory_usage(&self) -> usize {
        size_of_val(&*self.0)
    }
}

/// One item or one child of a subtree, as a component of that subtree's distribution.
pub(super) struct Component<const D: usize> {
    /// The component's share of the subtree's items, or of its weight.
    pub(super) share: f64,
    /// The component's mean, relative to the low corner of the whole subtree's box.
    pub(super) mean: [f64; D],
    variance: f64,
    /// The node and the lane of a child. An item has none.
    pub(super) child: Option<(usize, usize)>,
}

impl<'a, const D: usize> View<'a, D> {
    /// The moments under this view's weights, if it has any. The first call works them out. They
    /// always include every item, even one that the view leaves out.
    pub(crate) fn moments(&self) -> Result<&'a Moments, AllocationRefused> {
        let weights = self.weights.map(|weights| weights.table);
        let cache = weights.map_or(&self.tree.moments, Weights::moments);
        cache.get_or_make(|| {
            let empty = memory::try_filled(self.nodes.len() * (D + 1), Aligned([[0.0; WIDTH]]))?;
            Ok(self.fill_moments(Moments(empty), weights))
        })
    }
}

impl<const D: usize> Tree<D> {
    fn fill_moments(&self, mut all: Moments, weights: Option<&Weights>) -> Moments {
        let mut parts = Vec::new();
        // Children come after their parents, so going backwards finishes the children first.
        for node in (0..self.nodes.len()).rev() {
            for (lane, link) in self.children(node) {
                self.components(Subtree::new(node, lane, link), &all, weights, &mut parts);
                let mean: [f64; D] =
                    from_fn(|i| parts.iter().map(|part| part.share * part.mean[i]).sum());
                let squares = |part: &Component<D>| {
                    (0..D).map(|i| (part.mean[i] - mean[i]).powi(2)).sum::<f64>() + part.variance
                };
                let variance = parts.iter().map(|part| part.share * squares(part)).sum();
                let values = mean.into_iter().chain([variance]);
                for (block, value) in all.0[node * (D + 1)..].iter_mut().zip(values) {
                    block.0[0][lane] = value;
                }
            }
        }
        all
    }

    /// Sets `parts` to the items or the children of `whole`, whose children's moments must be in
    /// `known`. A child whose weights are all 0 is left out.
    pub(super) fn components(
        &self,
        whole: Subtree,
        known: &Moments,
        weights: Option<&Weights>,
        parts: &mut Vec<Component<D>>,
    ) {
        let amount = |subtree: Subtree| match weights {
            Some(weights) => weights.of_subtree(subtree),
            None => Some(subtree.link.count() as f64),
        };
        parts.clear();
        let (Some(total), corner) = (amount(whole), self.extent_of(whole).centers.min) else {
            return;
        };
        match whole.link.child() {
            Child::Leaf(leaf) => {
                let amounts = weights.map_or([1.0; LEAF_SIZE], |weights| weights.of_items(leaf));
                for (position, amount) in self.leaf_positions(leaf).zip(amounts) {
                    parts.extend(self.live_center(position).map(|center| Component {
                        share: amount / total,
                        mean: from_fn(|i| center[i] - corner[i]),
                        variance: 0.0,
                        child: None,
                    }));
                }
            }
            Child::Node(node) => {
                for (lane, link) in self.children(node) {
                    let offset = |i: usize| self.nodes[node].min[i][lane] - corner[i];
                    parts.extend(amount(Subtree::new(node, lane, link)).map(|amount| Component {
                        share: amount / total,
                        mean: from_fn(|i| offset(i) + known.mean::<D>(node, i)[lane]),
                        variance: known.variance::<D>(node)[lane],
                        child: Some((node, lane)),
                    }));
                }
            }
        }
    }
}
