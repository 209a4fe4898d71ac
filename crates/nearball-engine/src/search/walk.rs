//! The breadth-first walk over one tree, which counts, means, sums, covariances, shells and the k-th search share.
//!
//! The walk takes subtrees from a queue, and shows each to a [`Visitor`]. For a node, the visitor
//! accounts for the children that its bounds decide, and names the others, which join the queue. For a
//! leaf, it accounts for the items. Going by breadth lets the walk prefetch what it will open next.

use crate::lanes::{Columns, Lanes};
use crate::tree::probe::{ChildBounds, Probe};
use crate::tree::{Child, Link};

/// The number of subtrees, ahead of the one being opened, that are on their way from memory. It is
/// about the number of cache misses that a core can have under way at once.
const LOOKAHEAD: usize = 8;

/// What a walk is for. Implementations are `#[inline(always)]`, as they run inside a kernel.
pub(super) trait Visitor<L: Lanes, const D: usize> {
    /// Takes the `children` of `node`, and gives the mask of those to open.
    fn visit_node(&mut self, probe: &Probe<'_, L, D>, node: usize, children: ChildBounds<L>) -> u8;

    /// Takes the items of `leaf`.
    fn visit_leaf(&mut self, probe: &Probe<'_, L, D>, leaf: usize);

    /// Whether to end the walk after the last visit, with this number of subtrees still `waiting`.
    #[inline(always)]
    fn should_stop(&self, _waiting: usize) -> bool {
        false
    }
}

/// How a walk has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// Every subtree that was queued has been visited.
    Complete,
    /// The visitor has stopped it.
    Stopped,
}

/// The subtrees that are about to be opened. It is empty between two walks.
#[derive(Debug)]
pub(super) struct Queue(Columns<1>);

impl Queue {
    pub(super) const fn new() -> Self {
        Self(Columns::new())
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.0.len() == 0
    }

    /// Adds the masked lanes of `links`.
    #[inline(always)]
    pub(super) fn push<L: Lanes>(&mut self, l: L, mask: u8, links: L::Vector) {
        self.0.push(l, mask, [links]);
    }

    pub(super) fn push_link(&mut self, link: Link) {
        self.0.push_row([link.to_lane()]);
    }

    /// Walks the whole tree of `probe`, and adds the number of visits to `work`.
    #[inline(always)]
    pub(super) fn walk_from_root<L: Lanes, const D: usize>(
        &mut self,
        probe: &Probe<'_, L, D>,
        visitor: &mut impl Visitor<L, D>,
        work: &mut u64,
    ) -> Ending {
        self.push_root(probe);
        self.walk(probe, visitor, work)
    }

    #[inline(always)]
    pub(super) fn push_root<L: Lanes, const D: usize>(&mut self, probe: &Probe<'_, L, D>) {
        let l = probe.lanes();
        self.push(l, 1, l.splat(probe.root().to_lane()));
    }

    /// Walks the subtrees that are queued, and adds the number of visits to `work`.
    #[inline(always)]
    pub(super) fn walk<L: Lanes, const D: usize>(
        &mut self,
        probe: &Probe<'_, L, D>,
        visitor: &mut impl Visitor<L, D>,
        work: &mut u64,
    ) -> Ending {
        let (mut visited, mut prefetched) = (0, 0);
        let ending = loop {
            let links = self.0.column(0);
            while prefetched < links.len().min(visited + LOOKAHEAD) {
                let link = Link::from_lane(links[prefetched]);
                probe.prefetch(link);
                probe.prefetch_weights(link);
                prefetched += 1;
            }
            let Some(&link) = links.get(visited) else { break Ending::Complete };
            visited += 1;
            match Link::from_lane(link).child() {
                Child::Node(node) => {
                    let children = probe.children(node);
                    let opened = visitor.visit_node(probe, node, children);
                    self.push(probe.lanes(), opened, children.links);
                }
                Child::Leaf(leaf) => visitor.visit_leaf(probe, leaf),
            }
            if visitor.should_stop(self.0.len() - visited) {
                break Ending::Stopped;
            }
        };
        *work += visited as u64;
        self.0.truncate(0);
        ending
    }
}
