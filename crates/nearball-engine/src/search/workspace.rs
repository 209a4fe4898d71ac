//! The memory that a thread's searches reuse, so that a query does not allocate.

use std::cell::Cell;

use super::frontier::Frontier;
use super::sums;
use super::walk::Queue;
use crate::lanes::Block;
use crate::parallel;

/// More than the levels of nodes in any tree, which are 9 for 2³¹ items. As a power of two, it lets a
/// remainder stand in for a bounds check.
pub(super) const MAX_DEPTH: usize = 16;

/// The nodes and leaves that a thread opens between two [pulses](parallel::pulse). They take some tens
/// of microseconds, beside which a pulse costs next to nothing.
const WORK_PER_PULSE: u64 = 2048;

/// A node on the path of a depth-first search.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathNode {
    /// The least key that each child may have.
    pub(super) lows: Block,
    pub(super) node: usize,
    /// The mask of the children that have yet to be searched or ruled out.
    pub(super) waiting: u8,
}

/// One thread's scratch memory. Only `work` means anything from one search to the next.
#[derive(Debug)]
pub(super) struct Workspace {
    pub(super) queue: Queue,
    pub(super) frontier: Frontier,
    pub(super) sums: sums::Scratch,
    pub(super) path: [PathNode; MAX_DEPTH],
    /// The number of nodes and leaves that this thread's searches have opened.
    pub(super) work: u64,
    /// The value of `work` at which the next pulse is due.
    next_pulse: u64,
}

impl Workspace {
    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            queue: Queue::new(),
            frontier: Frontier::new(),
            sums: sums::Scratch::default(),
            path: [PathNode { lows: [0.0; _], node: 0, waiting: 0 }; MAX_DEPTH],
            work: 0,
            next_pulse: 0,
        })
    }
}

thread_local! {
    static WORKSPACE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
}

/// Lends out the thread's workspace. A nested call, or one while the thread shuts down, gets a new one.
#[inline]
pub(super) fn with_workspace<T>(search: impl FnOnce(&mut Workspace) -> T) -> T {
    let kept = WORKSPACE.try_with(Cell::take).ok().flatten();
    let mut workspace = kept.unwrap_or_else(Workspace::new);
    let found = search(&mut workspace);
    put_back(workspace);
    found
}

/// This is not generic, so that all searches share one copy of the code that drops a workspace.
fn put_back(mut workspace: Box<Workspace>) {
    let is_pulse_due = workspace.work >= workspace.next_pulse;
    if is_pulse_due {
        workspace.next_pulse = workspace.work + WORK_PER_PULSE;
    }
    let _ = WORKSPACE.try_with(|home| home.set(Some(workspace)));
    if is_pulse_due {
        parallel::pulse();
    }
}

/// Runs `searches`, and counts the nodes and leaves that they open on this thread.
pub fn counted<T>(searches: impl FnOnce() -> T) -> (T, usize) {
    let before = with_workspace(|workspace| workspace.work);
    let found = searches();
    // A search that is refused memory loses its workspace, and the count with it.
    (found, with_workspace(|workspace| workspace.work).saturating_sub(before) as usize)
}
