//! The state of a search: the subtrees and items that may still matter.

use super::plan::Plan;
use crate::simd::{Block, Columns, Lanes};
use crate::tree::Link;

/// The columns of [`Frontier::groups`].
pub(super) const LOW: usize = 0;
pub(super) const HIGH: usize = 1;
pub(super) const LINK: usize = 2;
/// The columns of [`Frontier::items`].
pub(super) const KEY: usize = 0;
pub(super) const POSITION: usize = 1;

/// More than the levels of nodes in any tree. Each divides its items by 8, or else follows one that
/// does.
pub(super) const MAX_DEPTH: usize = 32;

/// A node on the way of a depth-first search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// The least key in each child.
    pub(super) lows: Block,
    pub(super) node: usize,
    /// The mask of the children that have yet to be searched or ruled out.
    pub(super) waiting: u8,
}

/// Every item of the tree is in `queue`, `groups` or `items`, or else its key is known to lie
/// outside `lower..=upper`.
#[derive(Debug)]
pub(super) struct Frontier {
    /// Subtrees that are about to be opened.
    pub(super) queue: Columns<1>,
    /// Closed subtrees, with bounds on their keys.
    pub(super) groups: Columns<3>,
    /// Single items.
    pub(super) items: Columns<2>,
    pub(super) path: [Level; MAX_DEPTH],
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// The number of items that were dropped for lying below `lower`.
    pub(super) below: usize,
    /// The number of nodes and leaves that all searches so far have opened.
    pub(super) work: u64,
}

impl Frontier {
    pub(super) const fn new() -> Self {
        Self {
            queue: Columns::new(),
            groups: Columns::new(),
            items: Columns::new(),
            path: [Level { lows: [0.0; _], node: 0, waiting: 0 }; MAX_DEPTH],
            lower: 0.0,
            upper: 0.0,
            below: 0,
            work: 0,
        }
    }

    /// Empties the frontier, for a search among the keys `lower..=upper`.
    #[inline(always)]
    pub(super) fn reset(&mut self, lower: f64, upper: f64) {
        self.queue.truncate(0);
        self.groups.truncate(0);
        self.items.truncate(0);
        (self.lower, self.upper, self.below) = (lower, upper, 0);
    }

    #[inline(always)]
    pub(super) fn enqueue<L: Lanes>(&mut self, lanes: L, link: Link) {
        self.queue.push(lanes, 1, [lanes.splat(link.to_lane())]);
    }
}

/// Sorts subtrees and items against a bracket: below it, above it, to keep, or to open.
pub(super) struct Sieve<L: Lanes> {
    lanes: L,
    /// The greatest key below the bracket.
    under: L::Vector,
    upper: L::Vector,
    plan: Plan,
    groups_below: L::Vector,
    items_below: u32,
}

impl<L: Lanes> Sieve<L> {
    /// A sieve for the frontier's bracket. It queues the subtrees that `plan` opens.
    #[inline(always)]
    pub(super) fn new(lanes: L, frontier: &Frontier, plan: Plan) -> Self {
        Self {
            lanes,
            under: lanes.splat(frontier.lower.next_down()),
            upper: lanes.splat(frontier.upper),
            plan,
            groups_below: lanes.splat(0.0),
            items_below: 0,
        }
    }

    #[inline(always)]
    pub(super) fn groups(&mut self, frontier: &mut Frontier, [low, high, links]: [L::Vector; 3]) {
        let l = self.lanes;
        self.groups_below = l.tally(self.groups_below, links, high, self.under);
        let alive = l.le(low, self.upper) & !l.le(high, self.under);
        let opened = self.plan.opens(l, low, high);
        frontier.groups.push(l, alive & !opened, [low, high, links]);
        frontier.queue.push(l, alive & opened, [links]);
    }

    #[inline(always)]
    pub(super) fn items(&mut self, frontier: &mut Frontier, [keys, positions]: [L::Vector; 2]) {
        let l = self.lanes;
        let below = l.le(keys, self.under);
        self.items_below += below.count_ones();
        frontier.items.push(l, l.le(keys, self.upper) & !below, [keys, positions]);
    }

    #[inline(always)]
    pub(super) fn finish(self, frontier: &mut Frontier) {
        frontier.below += (self.lanes.total(self.groups_below) + self.items_below) as usize;
    }
}
