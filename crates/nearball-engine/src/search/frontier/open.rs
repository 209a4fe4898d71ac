//! Opens subtrees, and puts their children and items on the frontier.

use super::Plan;
use super::sieve::{Sieve, Sift};
use crate::lanes::{Kernel, Lanes, Tally};
use crate::search::key_range::KeyRange;
use crate::search::walk::{Ending, Visitor};
use crate::search::workspace::Workspace;
use crate::tree::probe::{ChildBounds, Probe};
use crate::tree::{LEAF_BLOCKS, View};

/// Fills the workspace's frontier for one query, and takes it on step by step.
#[derive(Clone, Copy)]
pub(crate) struct Opener<'a, const D: usize> {
    pub(crate) view: &'a View<'a, D>,
    pub(crate) query: &'a [f64; D],
    /// Once this number or weight of balls is known to hold the query, nothing more is opened, and the
    /// range closes on 0. It is k in a k-th search, and infinite where every item is wanted.
    pub(crate) enough_at_zero: f64,
}

impl<const D: usize> Opener<'_, D> {
    /// Starts the frontier anew with what meets `range`, opened as far as `plan` says. Gives the range
    /// of keys that still matter.
    #[inline]
    pub(crate) fn open_from_root(
        &self,
        range: KeyRange,
        plan: Plan,
        workspace: &mut Workspace,
    ) -> KeyRange {
        self.try_open_from_root(range, plan, usize::MAX, workspace).unwrap_or(range)
    }

    /// [`Self::open_from_root`], which gives up once more than `max_waiting` subtrees wait to be opened.
    /// The frontier is then of no use.
    #[inline]
    pub(crate) fn try_open_from_root(
        &self,
        range: KeyRange,
        plan: Plan,
        max_waiting: usize,
        workspace: &mut Workspace,
    ) -> Option<KeyRange> {
        workspace.frontier.clear();
        let start = WalkStart::Root { max_waiting };
        self.view.isa.run(Open { opener: self, start, range, plan, workspace })
    }

    /// Takes off the frontier what lies outside `range`. Then it opens the subtrees there that `plan`
    /// chooses, and below them those that `deeper` does. Gives the range of keys that still matter.
    pub(crate) fn sift_and_open(
        &self,
        range: KeyRange,
        [plan, deeper]: [Plan; 2],
        workspace: &mut Workspace,
    ) -> KeyRange {
        let (isa, Workspace { frontier, queue, .. }) = (self.view.isa, &mut *workspace);
        let range = isa.run(Sift { frontier, queue, range, plan });
        if workspace.queue.is_empty() {
            return range;
        }
        let start = WalkStart::Queued;
        isa.run(Open { opener: self, start, range, plan: deeper, workspace }).unwrap_or(range)
    }
}

/// Where a walk begins.
enum WalkStart {
    /// At the root. It gives up if more than `max_waiting` subtrees are queued.
    Root { max_waiting: usize },
    /// At the subtrees that are queued. It never gives up.
    Queued,
}

/// Walks the queued subtrees, or the whole tree, through a sieve.
struct Open<'a, const D: usize> {
    opener: &'a Opener<'a, D>,
    start: WalkStart,
    range: KeyRange,
    plan: Plan,
    workspace: &'a mut Workspace,
}

impl<const D: usize> Kernel for Open<'_, D> {
    type Output = Option<KeyRange>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Option<KeyRange> {
        let Self { opener, start, range, plan, workspace } = self;
        let Workspace { frontier, queue, work, .. } = workspace;
        Probe::new(l, opener.view, opener.query).specialized(
            #[inline(always)]
            |probe| {
                let mut visitor = OpenVisitor {
                    sieve: Sieve::new(l, frontier, range, plan, probe.tally()),
                    at_zero: probe.tally(),
                    has_more_at_zero: false,
                    // A range that leaves out 0 cannot close on it.
                    enough: if range.low == 0.0 { opener.enough_at_zero } else { f64::INFINITY },
                    max_waiting: usize::MAX,
                };
                if let WalkStart::Root { max_waiting } = start {
                    visitor.max_waiting = max_waiting;
                    queue.push_root(probe);
                }
                let ending = queue.walk(probe, &mut visitor, work);
                let is_enough = visitor.has_enough_at_zero();
                visitor.sieve.finish();
                match ending {
                    Ending::Complete => Some(range),
                    Ending::Stopped => is_enough.then_some(KeyRange::up_to(0.0)),
                }
            },
        )
    }
}

struct OpenVisitor<'a, L: Lanes> {
    sieve: Sieve<'a, L>,
    /// The balls that this walk has found to hold the query. Points are not counted.
    at_zero: Tally<L>,
    /// Whether the last visit has added to `at_zero`, whose total is too slow to take at every step.
    has_more_at_zero: bool,
    enough: f64,
    max_waiting: usize,
}

impl<L: Lanes> OpenVisitor<'_, L> {
    #[inline(always)]
    fn has_enough_at_zero(&self) -> bool {
        self.has_more_at_zero && self.at_zero.total() >= self.enough
    }
}

impl<L: Lanes, const D: usize> Visitor<L, D> for OpenVisitor<'_, L> {
    #[inline(always)]
    fn visit_node(&mut self, probe: &Probe<'_, L, D>, _: usize, children: ChildBounds<L>) -> u8 {
        let (l, zero) = (probe.lanes(), probe.lanes().splat(0.0));
        if probe.has_radii() {
            self.has_more_at_zero = l.le(children.high, zero) != 0;
            self.at_zero.add(children.amounts, children.high, zero);
        }
        self.sieve.take_subtrees(children)
    }

    #[inline(always)]
    fn visit_leaf(&mut self, probe: &Probe<'_, L, D>, leaf: usize) {
        let (l, zero) = (probe.lanes(), probe.lanes().splat(0.0));
        self.has_more_at_zero = false;
        // Both blocks are measured before either is stored, so that no load waits for a store's address.
        let blocks: [_; LEAF_BLOCKS] = [probe.items(leaf, 0), probe.items(leaf, 1)];
        for (block, items) in blocks.into_iter().enumerate() {
            self.sieve.take_items(items, probe.positions(leaf, block));
            if probe.has_radii() {
                self.has_more_at_zero |= l.le(items.keys, zero) != 0;
                self.at_zero.add(items.amounts, items.keys, zero);
            }
        }
    }

    #[inline(always)]
    fn should_stop(&self, waiting: usize) -> bool {
        waiting > self.max_waiting || self.has_enough_at_zero()
    }
}
