//! The state of a search: the subtrees and items that may still matter.

mod cursor;
mod open;
mod plan;

use std::cell::Cell;

use crate::lanes::{Block, Columns, Lanes, Sum};
use crate::parallel;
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

/// The work between two pulses.
const STEPS_A_PULSE: u64 = 2048;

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
    /// In a weighted search, a row for each of the subtrees and each of the items.
    pub(crate) group_weights: Columns<1>,
    pub(crate) item_weights: Columns<1>,
    pub(crate) path: [Level; MAX_DEPTH],
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// The number or the weight of the items that were dropped for lying below `lower`.
    pub(crate) below: Sum,
    /// The number of nodes and leaves that all searches so far have opened.
    pub(crate) work: u64,
    /// The work at which the thread's next [pulse](parallel::pulse) is due.
    next_pulse: u64,
}

impl Frontier {
    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            queue: Columns::new(),
            groups: Columns::new(),
            items: Columns::new(),
            group_weights: Columns::new(),
            item_weights: Columns::new(),
            path: [Level { lows: [0.0; _], node: 0, waiting: 0 }; MAX_DEPTH],
            lower: 0.0,
            upper: 0.0,
            below: Sum::default(),
            work: 0,
            next_pulse: 0,
        })
    }

    /// Empties the frontier, for a search among the keys `lower..=upper`.
    #[inline(always)]
    pub(crate) fn reset(&mut self, lower: f64, upper: f64) {
        self.queue.truncate(0);
        self.rewind();
        (self.lower, self.upper, self.below) = (lower, upper, Sum::default());
    }

    /// Drops the subtrees and the items. They stay readable until they are written over.
    #[inline(always)]
    pub(crate) fn rewind(&mut self) {
        self.groups.truncate(0);
        self.items.truncate(0);
        self.group_weights.truncate(0);
        self.item_weights.truncate(0);
    }

    #[inline(always)]
    pub(crate) fn has_weights(&self) -> bool {
        self.group_weights.len() + self.item_weights.len() > 0
    }

    /// Makes the subtrees and the items readable in whole blocks.
    #[inline(always)]
    pub(crate) fn pad(&mut self) {
        self.groups.pad();
        self.items.pad();
        if self.has_weights() {
            self.group_weights.pad();
            self.item_weights.pad();
        }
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
fn put_back(mut frontier: Box<Frontier>) {
    let is_due = frontier.work >= frontier.next_pulse;
    if is_due {
        frontier.next_pulse = frontier.work + STEPS_A_PULSE;
    }
    let _ = FRONTIER.try_with(|home| home.set(Some(frontier)));
    if is_due {
        parallel::pulse();
    }
}

/// Runs `searches`, and counts the nodes and leaves that they open on this thread.
pub fn counted<T>(searches: impl FnOnce() -> T) -> (T, usize) {
    let before = with_frontier(|frontier| frontier.work);
    (searches(), (with_frontier(|frontier| frontier.work) - before) as usize)
}
