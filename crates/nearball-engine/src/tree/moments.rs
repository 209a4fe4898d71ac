//! The mean and the variance of each subtree's centres, which give its sum of squared distances
//! from any point in one step.

use std::array::from_fn;

use super::{Aligned, Child, LEAF_SIZE, Subtree, Tree, View, Weights};
use crate::lanes::{Block, WIDTH};
use crate::room::{self, NoRoom};

/// The moments of each node's children, one a lane: a block for the mean along each axis, and one
/// for the mean squared distance from that.
///
/// A mean is counted from the low corner of the child's box, so that data far from 0 keep their digits.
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

/// A share of a subtree, with its mean counted from the subtree's corner.
pub(super) struct Part<const D: usize> {
    pub(super) share: f64,
    pub(super) mean: [f64; D],
    variance: f64,
}

impl<'a, const D: usize> View<'a, D> {
    /// The moments under its weights. They are worked out at the first call.
    pub(crate) fn moments(&self) -> Result<&'a Moments, NoRoom> {
        let weights = self.weights.map(|weights| weights.table);
        let home = weights.map_or(&self.tree.moments, Weights::moments);
        if let Some(known) = home.get() {
            return Ok(known);
        }
        let empty = room::filled(self.nodes.len() * (D + 1), Aligned([[0.0; WIDTH]]))?;
        Ok(home.get_or_init(|| self.fill_moments(Moments(empty), weights)))
    }
}

impl<const D: usize> Tree<D> {
    fn fill_moments(&self, mut all: Moments, weights: Option<&Weights>) -> Moments {
        let mut parts = Vec::new();
        // Children come after their parents.
        for node in (0..self.nodes.len()).rev() {
            for (lane, link) in self.children(node) {
                self.parts(Subtree::new(node, lane, link), &all, weights, &mut parts);
                let mean: [f64; D] =
                    from_fn(|i| parts.iter().map(|part| part.share * part.mean[i]).sum());
                let squares = |part: &Part<D>| {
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

    /// Sets `parts` to the items or the children of `whole`.
    pub(super) fn parts(
        &self,
        whole: Subtree,
        known: &Moments,
        weights: Option<&Weights>,
        parts: &mut Vec<Part<D>>,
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
                    parts.extend(self.live_center(position).map(|center| Part {
                        share: amount / total,
                        mean: from_fn(|i| center[i] - corner[i]),
                        variance: 0.0,
                    }));
                }
            }
            Child::Node(node) => {
                for (lane, link) in self.children(node) {
                    let offset = |i: usize| self.nodes[node].min[i][lane] - corner[i];
                    parts.extend(amount(Subtree::new(node, lane, link)).map(|amount| Part {
                        share: amount / total,
                        mean: from_fn(|i| offset(i) + known.mean::<D>(node, i)[lane]),
                        variance: known.variance::<D>(node)[lane],
                    }));
                }
            }
        }
    }
}
