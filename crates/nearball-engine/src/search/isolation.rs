//! Whether a ball around the query holds a group of items that has a wide gap around it.
//!
//! Seen from far away, such a group is as good as a point, which is how a diagram or a field spans many scales
//! with one cell. A [walk](super::walk) adds up the weight that surely meets the ball, and the weight that may lie
//! in the gap. Both sums err to the safe side, so a "yes" is proved, rounding included.

use super::walk::Visitor;
use super::workspace::{Workspace, with_workspace};
use crate::lanes::{Block, Kernel, Lanes, WIDTH, run_portable};
use crate::measure::Measure;
use crate::tree::probe::{ChildBounds, ItemKeys, Probe};
use crate::tree::{LEAF_BLOCKS, View};

/// A subtree stays closed if its distances span less than this share of the least. A smaller share is slower, and
/// proves narrower gaps.
const TOLERANCE: f64 = 1.0 / 16.0;
/// A bound on the rounding error of a few distances to a ball, as a share of the distance to its far side.
const ROUNDING: f64 = 4e-15;

/// A claim about the items around a query.
#[derive(Clone, Copy, Debug)]
pub struct Isolation {
    /// The items that come within `radius` have this number or weight, or more.
    pub k: f64,
    /// The radius of the group.
    pub radius: f64,
    /// The *stragglers* are the items that come within this distance, and are not wholly within `radius`.
    pub gap_end: f64,
    /// The stragglers have less than this number or weight.
    pub max_stragglers: f64,
    /// An absolute error to allow in each distance but 0.
    pub margin: f64,
}

impl<const D: usize> View<'_, D> {
    /// Whether `claim` can be proved. It can if it holds with a tenth to spare in both of its distances, and with
    /// each ball taken to reach a diameter past its near side.
    pub fn is_isolated(&self, query: &[f64; D], claim: Isolation) -> bool {
        // Few of a build's searches are of this kind, so it is not compiled for each instruction set.
        let census = with_workspace(|workspace| {
            run_portable(TakeCensus { view: self, query, claim, workspace })
        });
        let k = self.weights.map_or(claim.k, |weights| weights.target_sum(claim.k));
        census.meeting >= k && !census.has_too_many_stragglers()
    }
}

struct TakeCensus<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    claim: Isolation,
    workspace: &'a mut Workspace,
}

impl<const D: usize> Kernel for TakeCensus<'_, D> {
    type Output = Census;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Census {
        let Self { view, query, claim, workspace: Workspace { queue, work, .. } } = self;
        let mut census = Census { claim, measure: view.measure, meeting: 0.0, stragglers: 0.0 };
        queue.walk_from_root(&Probe::new(l, view, query), &mut census, work);
        census
    }
}

/// The sums of a walk so far.
struct Census {
    claim: Isolation,
    measure: Measure,
    /// The weight that surely comes within the group's radius.
    meeting: f64,
    /// The weight that may be that of stragglers.
    stragglers: f64,
}

/// Eight subtrees or items. An unused lane has NaN for its keys.
struct Parts {
    low_keys: Block,
    high_keys: Block,
    max_radii: Block,
    weights: Block,
}

impl Census {
    fn has_too_many_stragglers(&self) -> bool {
        self.stragglers >= self.claim.max_stragglers
    }

    /// Adds the parts that need no closer look, and gives the mask of the others. Items are never in that mask.
    fn add(&mut self, parts: &Parts, are_items: bool) -> u8 {
        let Isolation { radius, gap_end, margin, .. } = self.claim;
        let mut open = 0;
        for lane in (0..WIDTH).filter(|&lane| parts.low_keys[lane] <= parts.high_keys[lane]) {
            let near = self.measure.distance_of(parts.low_keys[lane]);
            let far = self.measure.distance_of(parts.high_keys[lane]);
            let extent = far + 2.0 * parts.max_radii[lane];
            let error = if extent > 0.0 { ROUNDING * extent + margin } else { 0.0 };
            if near - error > gap_end {
                continue;
            }
            let is_inside = extent + error <= radius;
            let is_in_gap = radius < near && far <= gap_end;
            if !(are_items || is_inside || is_in_gap || extent - near <= TOLERANCE * near) {
                open |= 1 << lane;
                continue;
            }
            if far + error <= radius {
                self.meeting += parts.weights[lane];
            }
            if !is_inside {
                self.stragglers += parts.weights[lane];
            }
        }
        open
    }
}

impl<L: Lanes, const D: usize> Visitor<L, D> for Census {
    #[inline(always)]
    fn visit_node(&mut self, probe: &Probe<'_, L, D>, node: usize, children: ChildBounds<L>) -> u8 {
        let l = probe.lanes();
        let parts = Parts {
            low_keys: l.store(children.low),
            high_keys: l.store(children.high),
            max_radii: probe.max_radii(node),
            weights: l.store(probe.child_weights(children.amounts)),
        };
        self.add(&parts, false)
    }

    #[inline(always)]
    fn visit_leaf(&mut self, probe: &Probe<'_, L, D>, leaf: usize) {
        let l = probe.lanes();
        for block in 0..LEAF_BLOCKS {
            let ItemKeys { keys, amounts } = probe.items(leaf, block);
            let parts = Parts {
                low_keys: l.store(keys),
                high_keys: l.store(keys),
                max_radii: probe.radii(leaf, block),
                weights: l.store(probe.item_weights(amounts)),
            };
            self.add(&parts, true);
        }
    }

    #[inline(always)]
    fn should_stop(&self, _: usize) -> bool {
        self.has_too_many_stragglers()
    }
}
