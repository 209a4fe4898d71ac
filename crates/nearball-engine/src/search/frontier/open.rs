//! Opens the queued subtrees, and in turn those of their children that are still too wide.

use super::{Cursor, Frontier, Plan};
use crate::lanes::{Kernel, Lanes};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, View};

pub(crate) struct Open<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    frontier: &'a mut Frontier,
    /// Whether to begin at the root.
    fresh: bool,
    plan: Plan,
    enough: usize,
}

impl<'a, const D: usize> Open<'a, D> {
    pub(crate) fn from_root(
        view: &'a View<'a, D>,
        query: &'a [f64; D],
        frontier: &'a mut Frontier,
        plan: Plan,
    ) -> Self {
        Self { view, query, frontier, fresh: true, plan, enough: usize::MAX }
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
    pub(crate) fn until_inside(self, k: usize) -> Self {
        Self { enough: if self.frontier.lower == 0.0 { k } else { usize::MAX }, ..self }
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
        let mut sieve = Sieve::new(lanes, frontier, plan);
        if fresh {
            frontier.enqueue(lanes, view.root());
        }
        let (mut cursor, mut inside, zero) = (Cursor::default(), 0, lanes.splat(0.0));
        while let Some(link) = cursor.next(probe, frontier) {
            match link.child() {
                Child::Node(node) => {
                    let [low, high] = probe.bounds(node);
                    sieve.groups(frontier, [low, high, probe.links(node)]);
                    if probe.has_radii() && lanes.le(high, zero) != 0 {
                        inside += lanes.total(lanes.tally(zero, probe.links(node), high, zero));
                    }
                }
                Child::Leaf(leaf) => {
                    for block in 0..LEAF_BLOCKS {
                        let keys = probe.keys(leaf, block);
                        sieve.items(frontier, [keys, probe.positions(leaf, block)]);
                        if probe.has_radii() {
                            inside += lanes.le(keys, zero).count_ones();
                        }
                    }
                }
            }
            if probe.has_radii() && inside as usize >= enough {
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
    groups_below: L::Vector,
    items_below: u32,
}

impl<L: Lanes> Sieve<L> {
    /// A sieve for the frontier's bracket. It queues the subtrees that `plan` opens.
    #[inline(always)]
    pub(crate) fn new(lanes: L, frontier: &Frontier, plan: Plan) -> Self {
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
    pub(crate) fn groups(&mut self, frontier: &mut Frontier, [low, high, links]: [L::Vector; 3]) {
        let l = self.lanes;
        self.groups_below = l.tally(self.groups_below, links, high, self.under);
        let alive = l.le(low, self.upper) & !l.le(high, self.under);
        let opened = self.plan.opens(l, low, high);
        frontier.groups.push(l, alive & !opened, [low, high, links]);
        frontier.queue.push(l, alive & opened, [links]);
    }

    #[inline(always)]
    pub(crate) fn items(&mut self, frontier: &mut Frontier, [keys, positions]: [L::Vector; 2]) {
        let l = self.lanes;
        let below = l.le(keys, self.under);
        self.items_below += below.count_ones();
        frontier.items.push(l, l.le(keys, self.upper) & !below, [keys, positions]);
    }

    #[inline(always)]
    pub(crate) fn finish(self, frontier: &mut Frontier) {
        frontier.below += (self.lanes.total(self.groups_below) + self.items_below) as usize;
    }
}
