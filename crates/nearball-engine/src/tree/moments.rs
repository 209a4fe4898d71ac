//! The mean and the variance of each subtree's centres, which give its sum of squared distances
//! from any point in one step.

use std::array::from_fn;

use super::{Child, Tree};
use crate::lanes::{Block, WIDTH};

/// The moments of a node's children, one a lane.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Moments<const D: usize> {
    /// Counted from the low corner of the child's box, so that data far from 0 keep their digits.
    pub(crate) mean: [Block; D],
    /// The mean squared distance from the mean.
    pub(crate) variance: Block,
}

/// A weighted part of a subtree, with its mean counted from the subtree's corner.
struct Part<const D: usize> {
    share: f64,
    mean: [f64; D],
    variance: f64,
}

impl<const D: usize> Tree<D> {
    /// The moments of each node. They are worked out at the first call.
    pub(crate) fn moments(&self) -> &[Moments<D>] {
        self.moments.get_or_init(|| {
            let empty = Moments { mean: [[0.0; WIDTH]; D], variance: [0.0; WIDTH] };
            let mut all = vec![empty; self.nodes.len()];
            let mut parts = Vec::new();
            // Children come after their parents.
            for node in (0..self.nodes.len()).rev() {
                for (lane, _) in self.children(node) {
                    self.parts(node, lane, &all, &mut parts);
                    let mean: [f64; D] =
                        from_fn(|i| parts.iter().map(|part| part.share * part.mean[i]).sum());
                    let squares = |part: &Part<D>| {
                        (0..D).map(|i| (part.mean[i] - mean[i]).powi(2)).sum::<f64>()
                            + part.variance
                    };
                    all[node].variance[lane] = parts.iter().map(|p| p.share * squares(p)).sum();
                    (0..D).for_each(|axis| all[node].mean[axis][lane] = mean[axis]);
                }
            }
            all
        })
    }

    /// Sets `parts` to the items or the children of one child of `node`.
    fn parts(&self, node: usize, lane: usize, known: &[Moments<D>], parts: &mut Vec<Part<D>>) {
        let (link, corner) = (self.link(node, lane), self.child_extent(node, lane).centers.min);
        let share = |count: usize| count as f64 / link.count() as f64;
        parts.clear();
        match link.child() {
            Child::Leaf(leaf) => {
                let centers = self.leaf_positions(leaf).filter_map(|at| self.live_center(at));
                parts.extend(centers.map(|center| Part {
                    share: share(1),
                    mean: from_fn(|i| center[i] - corner[i]),
                    variance: 0.0,
                }));
            }
            Child::Node(child) => parts.extend(self.children(child).map(|(lane, link)| Part {
                share: share(link.count()),
                mean: from_fn(|i| {
                    (self.nodes[child].min[i][lane] - corner[i]) + known[child].mean[i][lane]
                }),
                variance: known[child].variance[lane],
            })),
        }
    }
}
