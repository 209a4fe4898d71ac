//! Range counts that add whole subtrees.

use super::frontier::{Cursor, Frontier, with_frontier};
use crate::lanes::{Kernel, Lanes};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, View};

/// How far a count may reach. It stays a few units short of the promise, so that a count at
/// `x / (1 + delta)` cannot pass `x` by rounding. That makes it δ-monotonic (Definition 2.7).
pub fn outer_radius(radius: f64, delta: f64) -> f64 {
    (radius * (1.0 + delta) * (1.0 - 1e-15)).max(radius)
}

impl<const D: usize> View<'_, D> {
    /// Counts all items within `radius`, and none beyond `(1 + delta) * radius`.
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> usize {
        let [inner, outer] =
            [radius, outer_radius(radius, delta)].map(|x| self.measure.key_at_most(x));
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
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> usize {
        let Self { view, query, inner, outer, frontier } = self;
        let probe = Probe::new(l, view, query);
        frontier.reset(inner, outer);
        frontier.enqueue(l, view.root());
        let (inner, outer, one) = (l.splat(inner), l.splat(outer), l.splat(f64::from_bits(1)));
        let mut counts = l.splat(0.0);
        let mut cursor = Cursor::default();
        while let Some(link) = cursor.next(&probe, frontier) {
            match link.child() {
                Child::Node(node) => {
                    let ([low, high], links) = (probe.bounds(node), probe.links(node));
                    counts = l.tally(counts, links, high, outer);
                    frontier.queue.push(l, l.le(low, inner) & !l.le(high, outer), [links]);
                }
                Child::Leaf(leaf) => {
                    for block in 0..LEAF_BLOCKS {
                        counts = l.tally(counts, one, probe.keys(leaf, block), inner);
                    }
                }
            }
        }
        l.total(counts) as usize
    }
}
