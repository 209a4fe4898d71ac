//! Opens the queued subtrees, and in turn those of their children that are still too wide.

use super::{Cursor, Frontier, Plan};
use crate::lanes::{Kernel, Lanes, Tally};
use crate::tree::probe::{Children, Items, Probe};
use crate::tree::{Child, LEAF_BLOCKS, View};

pub(crate) struct Open<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    frontier: &'a mut Frontier,
    /// Whether to begin at the root.
    fresh: bool,
    plan: Plan,
    enough: f64,
}

impl<'a, const D: usize> Open<'a, D> {
    pub(crate) fn from_root(
        view: &'a View<'a, D>,
        query: &'a [f64; D],
        frontier: &'a mut Frontier,
        plan: Plan,
    ) -> Self {
        Self { view, query, frontier, fresh: true, plan, enough: f64::INFINITY }
    }

    pub(crate) fn queued(
        view: &'a View<'a, D>,
        query: &'a [f64; D],
        frontier: &'a mut Frontier,
        plan: Plan,
    ) -> Self {
        Self { fresh: false, ..Self::from_root(view, query, frontier, plan) }
    }

    /// Stops once `k` balls that hold the query are in the frontier, and closes its bracket on 0.
    pub(crate) fn until_inside(self, k: f64) -> Self {
        Self { enough: if self.frontier.lower == 0.0 { k } else { f64::INFINITY }, ..self }
    }
}

impl<const D: usize> Kernel for Open<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let probe = Probe::new(lanes, self.view, self.query);
        if Probe::<L, D>::HAS_PLAIN
            && let Some(plain) = probe.as_plain()
        {
            return self.open(lanes, &plain);
        }
        self.open(lanes, &probe)
    }
}

impl<const D: usize> Open<'_, D> {
    #[inline(always)]
    fn open<L: Lanes>(self, lanes: L, probe: &Probe<'_, L, D>) {
        let Self { view, frontier, fresh, plan, enough, .. } = self;
        let mut sieve = Sieve::new(lanes, frontier, plan, probe.tally());
        if fresh {
            frontier.enqueue(lanes, view.root());
        }
        let (mut cursor, mut inside, zero) = (Cursor::default(), probe.tally(), lanes.splat(0.0));
        while let Some(link) = cursor.next(probe, frontier) {
            let mut holders = 0;
            match link.child() {
                Child::Node(node) => {
                    let children = probe.children(node);
                    sieve.groups(frontier, children);
                    if probe.has_radii() {
                        holders = lanes.le(children.high, zero);
                        inside.add(children.amounts, children.high, zero);
                    }
                }
                Child::Leaf(leaf) => {
                    for block in 0..LEAF_BLOCKS {
                        let items = probe.items(leaf, block);
                        sieve.items(frontier, items, probe.positions(leaf, block));
                        if probe.has_radii() {
                            holders |= lanes.le(items.keys, zero);
                            inside.add(items.amounts, items.keys, zero);
                        }
                    }
                }
            }
            if holders != 0 && inside.total() >= enough {
                frontier.upper = 0.0;
                cursor.stop(frontier);
                break;
            }
        }
        sieve.finish(frontier);
    }
}

/// Sorts subtrees and items against a bracket: below it, above it, to keep, or to open.
pub(crate) struct Sieve<L: Lanes> {
    lanes: L,
    /// The greatest key below the bracket.
    under: L::Vector,
    upper: L::Vector,
    plan: Plan,
    below: Tally<L>,
}

impl<L: Lanes> Sieve<L> {
    /// A sieve for the frontier's bracket. It queues the subtrees that `plan` opens.
    #[inline(always)]
    pub(crate) fn new(lanes: L, frontier: &Frontier, plan: Plan, below: Tally<L>) -> Self {
        let (under, upper) = (lanes.splat(frontier.lower.next_down()), lanes.splat(frontier.upper));
        Self { lanes, under, upper, plan, below }
    }

    #[inline(always)]
    pub(crate) fn groups(&mut self, frontier: &mut Frontier, groups: Children<L>) {
        let (l, Children { low, high, links, amounts }) = (self.lanes, groups);
        self.below.add(amounts, high, self.under);
        let alive = l.le(low, self.upper) & !l.le(high, self.under);
        let opened = self.plan.opens(l, low, high);
        frontier.groups.push(l, alive & !opened, [low, high, links]);
        frontier.queue.push(l, alive & opened, [links]);
        if self.below.is_weighted() {
            frontier.group_weights.push(l, alive & !opened, [amounts]);
        }
    }

    #[inline(always)]
    pub(crate) fn items(&mut self, frontier: &mut Frontier, items: Items<L>, positions: L::Vector) {
        let (l, Items { keys, amounts }) = (self.lanes, items);
        self.below.add(amounts, keys, self.under);
        let alive = l.le(keys, self.upper) & !l.le(keys, self.under);
        frontier.items.push(l, alive, [keys, positions]);
        if self.below.is_weighted() {
            frontier.item_weights.push(l, alive, [amounts]);
        }
    }

    #[inline(always)]
    pub(crate) fn finish(self, frontier: &mut Frontier) {
        frontier.below = frontier.below + self.below.total().into();
    }
}
