//! Small k: a depth-first search that keeps the k least keys, which beats bracketing there.

mod best;

use super::frontier::{Frontier, Level, MAX_DEPTH};
use crate::answer::{Bracket, Hit};
use crate::lanes::{Kernel, Lanes, WIDTH, prefetch};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_SIZE, Tree, View};
use best::{Best, Few, One};

pub(super) use best::MAX_K;

/// A guess at the k-th key, over k and over the key that takes in a whole leaf.
const REACH_PER_KEY: f64 = 0.05;

impl<const D: usize> View<'_, D> {
    #[inline]
    pub(super) fn kth_by_listing(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        frontier: &mut Frontier,
    ) -> Hit {
        // Slightly less than ε allows, which leaves room for the rounding here.
        let shrink =
            if eps > 1e-14 { self.measure.key_ratio(1.0 / (1.0 + (eps - 1e-14))) } else { 1.0 };
        let (key, position) =
            self.isa.run(Nearest { view: self, query, k, beyond: None, shrink, frontier });
        let distance = self.measure.distance_of(key);
        let lower = if shrink == 1.0 { distance } else { self.measure.distance_of(key * shrink) };
        Hit::new(self.id(position), distance, Bracket::new(lower, distance))
    }

    /// Leaves in the frontier the `k` nearest items with keys up to `limit`, and perhaps a few that
    /// tie with the last.
    pub(super) fn gather_few(
        &self,
        query: &[f64; D],
        k: usize,
        limit: f64,
        frontier: &mut Frontier,
    ) {
        frontier.reset(0.0, limit);
        self.isa.run(Nearest {
            view: self,
            query,
            k,
            beyond: Some(limit.next_up()),
            shrink: 1.0,
            frontier,
        });
    }
}

/// Finds the k-th least key and its position, skipping the subtrees that could not lower it below
/// `shrink` times itself. With a `beyond`, it leaves the items below that in the frontier instead.
struct Nearest<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    k: usize,
    beyond: Option<f64>,
    shrink: f64,
    frontier: &'a mut Frontier,
}

impl<const D: usize> Kernel for Nearest<'_, D> {
    type Output = (f64, usize);

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> (f64, usize) {
        let Self { view, query, k, beyond, shrink, frontier } = self;
        let Frontier { path, items, work, .. } = frontier;
        let search = Descent { lanes: l, tree: view.tree, shrink, path, work };
        let probe = Probe::new(l, view, query);
        let start = beyond.unwrap_or(f64::INFINITY);
        if k == 1 {
            let one = search.run(&probe, One::new(start));
            if beyond.is_some() {
                one.positions().for_each(|at| items.push_row([one.kth(l), at as f64]));
            }
            return (one.kth(l), one.positions().next().unwrap_or(0));
        }
        let mut few = search.run(&probe, Few::new(l, k, start, items));
        if beyond.is_some() {
            few.drop_passed(l);
            return (few.kth(l), 0);
        }
        (few.kth(l), few.position(l))
    }
}

/// The way through the tree, whatever is kept of it.
struct Descent<'a, L: Lanes, const D: usize> {
    lanes: L,
    tree: &'a Tree<D>,
    shrink: f64,
    path: &'a mut [Level; MAX_DEPTH],
    work: &'a mut u64,
}

impl<L: Lanes, const D: usize> Descent<'_, L, D> {
    #[inline(always)]
    fn run<B: Best<L>>(self, probe: &Probe<'_, L, D>, best: B) -> B {
        if Probe::<L, D>::HAS_PLAIN
            && let Some(plain) = probe.as_plain()
        {
            return self.search(&plain, best);
        }
        self.search(probe, best)
    }

    #[inline(always)]
    fn search<B: Best<L>>(self, probe: &Probe<'_, L, D>, mut best: B) -> B {
        let Self { lanes: l, tree, shrink, path, work } = self;
        // The key that a subtree has to be below.
        let mut cutoff = best.kth(l);
        let (mut child, mut depth, mut opened) = (Child::Node(0), 0, 0);
        'search: loop {
            while let Child::Node(node) = child {
                opened += 1;
                prefetch(&tree.nodes[node].links);
                let [lows, highs] = probe.bounds(node);
                // The query is in one child's box at most levels, which saves finding the least.
                let mut next = probe.around(node);
                if next == 0 {
                    let (low, least) = l.least(lows);
                    if low >= cutoff {
                        break;
                    }
                    next = least;
                }
                let lane = next.ilog2() as usize;
                path[depth % MAX_DEPTH] =
                    Level { lows: l.store(lows), node, waiting: !(1 << lane) };
                depth += 1;
                child = tree.link(node, lane).child();
                // The two lowest levels are seldom in the cache, so the siblings that are likely to
                // matter load along with the child.
                let count = tree.link(node, 0).count();
                if best.k() > 1 && count <= LEAF_SIZE {
                    let reach = l.least(highs).0 * (best.k() as f64 * REACH_PER_KEY);
                    probe.prefetch_children(node, l.le(lows, l.splat(reach.min(cutoff))));
                } else if count <= WIDTH * LEAF_SIZE {
                    probe.prefetch(tree.link(node, nearest_of(l, lows, !(1 << lane))));
                }
            }
            if let Child::Leaf(leaf) = child {
                opened += 1;
                prefetch(&tree.leaves[leaf].ids);
                best.take(l, probe, leaf);
                cutoff = best.kth(l) * shrink;
            }
            // On to the nearest child that still matters, of the deepest node that has one.
            child = loop {
                let Some(deepest) = depth.checked_sub(1) else { break 'search };
                let level = &mut path[deepest % MAX_DEPTH];
                let lows = l.load(&level.lows);
                let waiting = level.waiting & l.lt(lows, l.splat(cutoff));
                if waiting == 0 {
                    depth = deepest;
                    continue;
                }
                let mut lane = waiting.ilog2() as usize;
                if !waiting.is_power_of_two() {
                    lane = nearest_of(l, lows, waiting);
                    if cutoff < f64::INFINITY {
                        probe.prefetch_children(level.node, waiting & !(1 << lane));
                    }
                }
                level.waiting = waiting & !(1 << lane);
                break tree.link(level.node, lane).child();
            };
        }
        *work += opened;
        best
    }
}

/// The masked lane that is least, or any lane if none of those is in use.
#[inline(always)]
fn nearest_of<L: Lanes>(l: L, lows: L::Vector, mask: u8) -> usize {
    let others = l.keep(!mask, l.splat(f64::INFINITY));
    (l.least(l.add(lows, others)).1 | 1).ilog2() as usize
}
