//! Opens the queued subtrees, and in turn those of their children that are still too wide.

use super::frontier::{Frontier, Sieve};
use super::plan::Plan;
use crate::simd::{Kernel, Lanes};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, Link, View};

/// How many subtrees ahead of the one being opened are on their way from memory.
const LOOKAHEAD: usize = 8;

/// Reads a queue that grows meanwhile, and prefetches ahead of the reader.
#[derive(Default)]
pub(super) struct Cursor {
    read: usize,
    fetched: usize,
}

impl Cursor {
    /// The number of subtrees that have yet to be read.
    #[inline(always)]
    pub(super) fn waiting(&self, frontier: &Frontier) -> usize {
        frontier.queue.len() - self.read
    }

    /// The next subtree to open. At the end, the queue is emptied.
    #[inline(always)]
    pub(super) fn next<L: Lanes, const D: usize>(
        &mut self,
        probe: &Probe<'_, L, D>,
        frontier: &mut Frontier,
    ) -> Option<Link> {
        let queue = frontier.queue.column(0);
        while self.fetched < queue.len().min(self.read + LOOKAHEAD) {
            probe.prefetch(Link::from_lane(queue[self.fetched]));
            self.fetched += 1;
        }
        let Some(&link) = queue.get(self.read) else {
            frontier.work += self.read as u64;
            frontier.queue.truncate(0);
            return None;
        };
        self.read += 1;
        Some(Link::from_lane(link))
    }
}

pub(super) struct Open<'a, const D: usize> {
    pub(super) view: &'a View<'a, D>,
    pub(super) query: &'a [f64; D],
    pub(super) frontier: &'a mut Frontier,
    /// Whether to begin at the root.
    pub(super) fresh: bool,
    pub(super) plan: Plan,
}

impl<const D: usize> Kernel for Open<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let probe = Probe::new(lanes, self.view, self.query);
        match probe.as_plain() {
            Some(plain) => self.open(lanes, &plain),
            None => self.open(lanes, &probe),
        }
    }
}

impl<const D: usize> Open<'_, D> {
    #[inline(always)]
    fn open<L: Lanes>(self, lanes: L, probe: &Probe<'_, L, D>) {
        let Self { view, frontier, fresh, plan, .. } = self;
        let mut sieve = Sieve::new(lanes, frontier, plan);
        if fresh {
            frontier.enqueue(lanes, view.root());
        }
        let mut cursor = Cursor::default();
        while let Some(link) = cursor.next(probe, frontier) {
            match link.child() {
                Child::Node(node) => {
                    let [low, high] = probe.bounds(node);
                    sieve.groups(frontier, [low, high, probe.links(node)]);
                }
                Child::Leaf(leaf) => {
                    for block in 0..LEAF_BLOCKS {
                        sieve.items(
                            frontier,
                            [probe.keys(leaf, block), probe.positions(leaf, block)],
                        );
                    }
                }
            }
        }
        sieve.finish(frontier);
    }
}
