//! The covariances of each subtree's centres, which tell how they spread along any direction.

use super::moments::Moments;
use super::{Aligned, Child, Subtree, Tree};
use crate::lanes::{Block, WIDTH};
use crate::room;

/// The covariances of each node's children, one a lane: a block for each two axes `i >= j`.
#[derive(Clone, Debug)]
pub(crate) struct Covariances(Vec<Aligned<1>>);

/// Each two axes, in the order of a node's blocks.
fn axis_pairs<const D: usize>() -> impl Iterator<Item = (usize, usize)> {
    (0..D).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

#[inline(always)]
fn place<const D: usize>(node: usize, i: usize, j: usize) -> usize {
    node * (D * (D + 1) / 2) + i * (i + 1) / 2 + j
}

impl Covariances {
    #[inline(always)]
    pub(crate) fn get<const D: usize>(&self, node: usize, i: usize, j: usize) -> &Block {
        &self.0[place::<D>(node, i, j)].0[0]
    }

    pub(super) fn memory_usage(&self) -> usize {
        size_of_val(&*self.0)
    }
}

impl<const D: usize> Tree<D> {
    /// The moments without weights, and the covariances. They are worked out at the first call.
    pub(crate) fn spreads(&self) -> (&Moments, &Covariances) {
        let moments = room::granted(self.euclidean().moments());
        (moments, self.covariances.get_or_init(|| self.fill_covariances(moments)))
    }

    fn fill_covariances(&self, moments: &Moments) -> Covariances {
        let len = place::<D>(self.nodes.len(), 0, 0);
        let (mut all, mut parts) =
            (Covariances(room::repeat(Aligned([[0.0; WIDTH]]), len)), vec![]);
        // Children come after their parents.
        for node in (0..self.nodes.len()).rev() {
            for (lane, link) in self.children(node) {
                self.parts(Subtree::new(node, lane, link), moments, None, &mut parts);
                for (i, j) in axis_pairs::<D>() {
                    let [x, y] = [i, j].map(|axis| moments.mean::<D>(node, axis)[lane]);
                    let between = parts
                        .iter()
                        .map(|part| part.share * (part.mean[i] - x) * (part.mean[j] - y));
                    let within = match link.child() {
                        Child::Leaf(_) => 0.0,
                        Child::Node(below) => (self.children(below).zip(&parts))
                            .map(|((lane, _), part)| part.share * all.get::<D>(below, i, j)[lane])
                            .sum(),
                    };
                    all.0[place::<D>(node, i, j)].0[0][lane] = between.sum::<f64>() + within;
                }
            }
        }
        all
    }
}
