//! The number or the weight of the items within a radius. This is the simplest [walk](super::walk).
//!
//! A subtree that lies wholly within the radius is added in one step, and one that lies wholly beyond
//! it is dropped. So only those that the radius's sphere cuts through are opened.

use super::walk::Visitor;
use super::workspace::{Workspace, with_workspace};
use crate::lanes::{Kernel, Lanes, Tally};
use crate::measure::Limit;
use crate::tree::probe::{ChildBounds, ItemKeys, Probe};
use crate::tree::{LEAF_BLOCKS, View};

impl<const D: usize> View<'_, D> {
    /// The number or the weight of the items within `limit`.
    pub fn count(&self, query: &[f64; D], limit: Limit) -> f64 {
        with_workspace(|workspace| self.isa.run(Count { view: self, query, limit, workspace }))
    }
}

struct Count<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    limit: Limit,
    workspace: &'a mut Workspace,
}

impl<const D: usize> Kernel for Count<'_, D> {
    type Output = f64;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> f64 {
        let Self { view, query, limit, workspace: Workspace { queue, work, .. } } = self;
        let probe = Probe::new(l, view, query);
        let (inner, outer) = (l.splat(limit.inner), l.splat(limit.outer));
        let mut visitor = CountVisitor { inner, outer, within: probe.tally() };
        queue.walk_from_root(&probe, &mut visitor, work);
        visitor.within.total()
    }
}

struct CountVisitor<L: Lanes> {
    /// Every key up to this must be counted.
    inner: L::Vector,
    /// A key up to this may be counted.
    outer: L::Vector,
    within: Tally<L>,
}

impl<L: Lanes, const D: usize> Visitor<L, D> for CountVisitor<L> {
    #[inline(always)]
    fn visit_node(
        &mut self,
        probe: &Probe<'_, L, D>,
        _: usize,
        ChildBounds { low, high, amounts, .. }: ChildBounds<L>,
    ) -> u8 {
        let l = probe.lanes();
        self.within.add(amounts, high, self.outer);
        l.le(low, self.inner) & !l.le(high, self.outer)
    }

    #[inline(always)]
    fn visit_leaf(&mut self, probe: &Probe<'_, L, D>, leaf: usize) {
        for block in 0..LEAF_BLOCKS {
            let ItemKeys { keys, amounts } = probe.items(leaf, block);
            self.within.add(amounts, keys, self.inner);
        }
    }
}
