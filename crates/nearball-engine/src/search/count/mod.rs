//! Range counts that add whole subtrees.

use super::frontier::{Cursor, Frontier, with_frontier};
use crate::lanes::{Kernel, Lanes};
use crate::measure::Limit;
use crate::tree::probe::{Children, Items, Probe};
use crate::tree::{Child, LEAF_BLOCKS, View};

impl<const D: usize> View<'_, D> {
    /// The number or the weight of the items within `limit`.
    pub fn count(&self, query: &[f64; D], Limit { inner, outer }: Limit) -> f64 {
        with_frontier(|frontier| self.isa.run(Count { view: self, query, inner, outer, frontier }))
    }
}

struct Count<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    inner: f64,
    outer: f64,
    frontier: &'a mut Frontier,
}

impl<const D: usize> Kernel for Count<'_, D> {
    type Output = f64;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> f64 {
        let Self { view, query, inner, outer, frontier } = self;
        let probe = Probe::new(l, view, query);
        frontier.reset(inner, outer);
        frontier.enqueue(l, view.root());
        let (inner, outer, mut within) = (l.splat(inner), l.splat(outer), probe.tally());
        let mut cursor = Cursor::default();
        while let Some(link) = cursor.next(&probe, frontier) {
            match link.child() {
                Child::Node(node) => {
                    let Children { low, high, links, amounts } = probe.children(node);
                    within.add(amounts, high, outer);
                    frontier.queue.push(l, l.le(low, inner) & !l.le(high, outer), [links]);
                }
                Child::Leaf(leaf) => {
                    for block in 0..LEAF_BLOCKS {
                        let Items { keys, amounts } = probe.items(leaf, block);
                        within.add(amounts, keys, inner);
                    }
                }
            }
        }
        within.total()
    }
}
