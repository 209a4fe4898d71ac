//! The state of a search: the subtrees and items that may still matter.

mod cursor;
mod open;
mod plan;

use std::cell::Cell;

use crate::lanes::{Block, Columns, Lanes};
use crate::tree::Link;

pub(crate) use cursor::Cursor;
pub(crate) use open::{Open, Sieve};
pub(crate) use plan::{LowerZone, Plan, UpperZone};

/// The columns of [`Frontier::groups`].
pub(crate) const LOW: usize = 0;
pub(crate) const HIGH: usize = 1;
pub(crate) const LINK: usize = 2;
/// The columns of [`Frontier::items`].
pub(crate) const KEY: usize = 0;
pub(crate) const POSITION: usize = 1;

/// More than the levels of nodes in any tree. Each divides its items by 8, or else follows one that
/// does.
pub(crate) const MAX_DEPTH: usize = 32;

/// A node on the way of a depth-first search.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    /// The least key in each child.
    pub(crate) lows: Block,
    pub(crate) node: usize,
    /// The mask of the children that have yet to be searched or ruled out.
    pub(crate) waiting: u8,
}

/// Every item of the tree is in `queue`, `groups` or `items`, or else its key is known to lie
/// outside `lower..=upper`.
#[derive(Debug)]
pub(crate) struct Frontier {
    /// Subtrees that are about to be opened.
    pub(crate) queue: Columns<1>,
    /// Closed subtrees, with bounds on their keys.
    pub(crate) groups: Columns<3>,
    /// Single items.
    pub(crate) items: Columns<2>,
    pub(crate) path: [Level; MAX_DEPTH],
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// The number of items that were dropped for lying below `lower`.
    pub(crate) below: usize,
    /// The number of nodes and leaves that all searches so far have opened.
    pub(crate) work: u64,
}

impl Frontier {
    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            queue: Columns::new(),
            groups: Columns::new(),
            items: Columns::new(),
            path: [Level { lows: [0.0; _], node: 0, waiting: 0 }; MAX_DEPTH],
            lower: 0.0,
            upper: 0.0,
            below: 0,
            work: 0,
        })
    }

    /// Empties the frontier, for a search among the keys `lower..=upper`.
    #[inline(always)]
    pub(crate) fn reset(&mut self, lower: f64, upper: f64) {
        self.queue.truncate(0);
        self.groups.truncate(0);
        self.items.truncate(0);
        (self.lower, self.upper, self.below) = (lower, upper, 0);
    }

    #[inline(always)]
    pub(crate) fn enqueue<L: Lanes>(&mut self, lanes: L, link: Link) {
        self.queue.push(lanes, 1, [lanes.splat(link.to_lane())]);
    }
}

thread_local! {
    /// Each thread reuses one frontier, so that a query does not allocate.
    static FRONTIER: Cell<Option<Box<Frontier>>> = const { Cell::new(None) };
}

/// Lends out the thread's frontier, or a new one while the thread shuts down.
#[inline]
pub(crate) fn with_frontier<T>(search: impl FnOnce(&mut Frontier) -> T) -> T {
    let mut frontier = FRONTIER.try_with(Cell::take).ok().flatten().unwrap_or_else(Frontier::new);
    let found = search(&mut frontier);
    put_back(frontier);
    found
}

/// Not generic, so that the searches share the code of a frontier's drop.
fn put_back(frontier: Box<Frontier>) {
    let _ = FRONTIER.try_with(|home| home.set(Some(frontier)));
}

/// Runs `searches`, and counts the nodes and leaves that they open on this thread.
pub fn counted<T>(searches: impl FnOnce() -> T) -> (T, usize) {
    let before = with_frontier(|frontier| frontier.work);
    (searches(), (with_frontier(|frontier| frontier.work) - before) as usize)
}
