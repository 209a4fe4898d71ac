//! Sorts subtrees and items against a range of keys: under it, above it, to keep, or to open.

use super::{Frontier, HIGH, KEY, LINK, LOW, POSITION, Plan};
use crate::lanes::{Kernel, Lanes, Tally};
use crate::search::key_range::KeyRange;
use crate::search::walk::Queue;
use crate::tree::probe::{ChildBounds, ItemKeys};

/// Puts on the frontier what meets a range, counts what lies under it, and drops what lies above.
pub(super) struct Sieve<'a, L: Lanes> {
    lanes: L,
    frontier: &'a mut Frontier,
    /// The greatest key under the range.
    under: L::Vector,
    /// The greatest key in the range.
    high: L::Vector,
    plan: Plan,
    below: Tally<L>,
}

impl<'a, L: Lanes> Sieve<'a, L> {
    /// `tally` is empty, and says whether the search is weighted.
    #[inline(always)]
    pub(super) fn new(
        lanes: L,
        frontier: &'a mut Frontier,
        range: KeyRange,
        plan: Plan,
        tally: Tally<L>,
    ) -> Self {
        let (under, high) = (lanes.splat(range.low.next_down()), lanes.splat(range.high));
        Self { lanes, frontier, under, high, plan, below: tally }
    }

    /// Gives the mask of the subtrees that the plan opens, which do not go on the frontier.
    #[inline(always)]
    pub(super) fn take_subtrees(&mut self, subtrees: ChildBounds<L>) -> u8 {
        let (l, ChildBounds { low, high, links, amounts }) = (self.lanes, subtrees);
        self.below.add(amounts, high, self.under);
        let in_range = l.le(low, self.high) & !l.le(high, self.under);
        let opened = self.plan.opens(l, low, high);
        self.frontier.subtrees.push(l, in_range & !opened, [low, high, links]);
        if self.below.is_weighted() {
            self.frontier.subtree_weights.push(l, in_range & !opened, [amounts]);
        }
        in_range & opened
    }

    #[inline(always)]
    pub(super) fn take_items(&mut self, items: ItemKeys<L>, positions: L::Vector) {
        let (l, ItemKeys { keys, amounts }) = (self.lanes, items);
        self.below.add(amounts, keys, self.under);
        let in_range = l.le(keys, self.high) & !l.le(keys, self.under);
        self.frontier.items.push(l, in_range, [keys, positions]);
        if self.below.is_weighted() {
            self.frontier.item_weights.push(l, in_range, [amounts]);
        }
    }

    #[inline(always)]
    pub(super) fn finish(self) {
        self.frontier.below = self.frontier.below + self.below.total().into();
        self.frontier.pad();
    }
}

/// Passes the frontier itself through a sieve, and queues the subtrees that `plan` opens. If it opens
/// none, the output is `range` cut down to the keys that are left, and otherwise `range` as it is.
pub(super) struct Sift<'a> {
    pub(super) frontier: &'a mut Frontier,
    pub(super) queue: &'a mut Queue,
    pub(super) range: KeyRange,
    pub(super) plan: Plan,
}

impl Kernel for Sift<'_> {
    type Output = KeyRange;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> KeyRange {
        // Each branch is compiled for its own kind of tally.
        if self.frontier.has_weights() {
            self.sift(l, Tally::new(l, true))
        } else {
            self.sift(l, Tally::new(l, false))
        }
    }
}

impl Sift<'_> {
    #[inline(always)]
    fn sift<L: Lanes>(self, l: L, tally: Tally<L>) -> KeyRange {
        let Self { frontier, queue, range, plan } = self;
        let subtree_blocks = frontier.subtrees.blocks(LOW).len();
        let item_blocks = frontier.items.blocks(KEY).len();
        // The rows that stay are written back over blocks that have been read.
        frontier.rewind();
        let mut sieve = Sieve::new(l, frontier, range, plan, tally);
        for block in 0..subtree_blocks {
            let Frontier { subtrees, subtree_weights, .. } = &*sieve.frontier;
            let low = l.load(subtrees.block(LOW, block));
            let high = l.load(subtrees.block(HIGH, block));
            let links = l.load(subtrees.block(LINK, block));
            let amounts =
                if tally.is_weighted() { l.load(subtree_weights.block(0, block)) } else { links };
            queue.push(l, sieve.take_subtrees(ChildBounds { low, high, links, amounts }), links);
        }
        for block in 0..item_blocks {
            let keys = l.load(sieve.frontier.items.block(KEY, block));
            let amounts = sieve.frontier.item_amounts(l, &tally, block);
            let positions = l.load(sieve.frontier.items.block(POSITION, block));
            sieve.take_items(ItemKeys { keys, amounts }, positions);
        }
        sieve.finish();
        if queue.is_empty() { tightened(range, frontier) } else { range }
    }
}

/// `range` with its ends moved in to the outermost keys on the frontier. Among ties this closes a
/// bracket in one round, where halving it would take ten.
#[inline(always)]
fn tightened(range: KeyRange, Frontier { subtrees, items, .. }: &Frontier) -> KeyRange {
    // Keys order as their bits do, and reductions over integers vectorise.
    let (mut least, mut greatest) = (u64::MAX, 0);
    for (lows, highs) in
        [(subtrees.column(LOW), subtrees.column(HIGH)), (items.column(KEY), items.column(KEY))]
    {
        for (low, high) in lows.iter().zip(highs) {
            (least, greatest) = (least.min(low.to_bits()), greatest.max(high.to_bits()));
        }
    }
    if least > greatest {
        return range;
    }
    range.intersection(KeyRange { low: f64::from_bits(least), high: f64::from_bits(greatest) })
}
