//! The k nearest for k up to 16, by a depth-first search that keeps the k least keys in vectors.
//!
//! It goes first into the child that holds the query, and afterwards into each subtree that could still
//! have a key below the k-th so far. At so small a k this beats the rounds of the k-th search.

mod best;

use super::workspace::{MAX_DEPTH, PathNode, Workspace};
use crate::answer::{Bracket, Hit};
use crate::lanes::{Kernel, Lanes, WIDTH, prefetch};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_SIZE, Tree, View};
use best::{Best, LeastKey, LeastKeys};

pub(super) use best::MAX_K;

/// A guess at the k-th key is k times this, times the least key that takes in a whole leaf: each of the
/// leaf's 16 items adds somewhat under a 16th. It chooses only which leaves to prefetch.
const KEY_SHARE_PER_ITEM: f64 = 0.05;
/// The search takes this much less error than ε allows, which leaves room for its own rounding.
const ROUNDING: f64 = 1e-14;

impl<const D: usize> View<'_, D> {
    /// Answers a k-th query without weights, for a `k` up to [`MAX_K`].
    #[inline]
    pub(super) fn kth_depth_first(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        workspace: &mut Workspace,
    ) -> Hit {
        let shrink = if eps > ROUNDING {
            self.measure.key_ratio(1.0 / (1.0 + (eps - ROUNDING)))
        } else {
            1.0
        };
        let (key, position) =
            self.isa.run(Nearest { view: self, query, k, list_below: None, shrink, workspace });
        let distance = self.measure.distance_of(key);
        let lower = if shrink == 1.0 { distance } else { self.measure.distance_of(key * shrink) };
        Hit::new(self.id(position), distance, Bracket::new(lower, distance))
    }

    /// Leaves on the frontier the `k` nearest items with keys up to `limit`, and perhaps a few that
    /// tie with the last.
    pub(super) fn candidates_depth_first(
        &self,
        query: &[f64; D],
        k: usize,
        limit: f64,
        workspace: &mut Workspace,
    ) {
        workspace.frontier.clear();
        let list_below = Some(limit.next_up());
        self.isa.run(Nearest { view: self, query, k, list_below, shrink: 1.0, workspace });
    }
}

/// Finds the k-th least key, and the position of an item that has it.
struct Nearest<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    k: usize,
    /// If given, only keys below this count, and the k nearest are left on the frontier for a list.
    list_below: Option<f64>,
    /// A subtree is skipped unless it could have a key below this share of the k-th so far.
    shrink: f64,
    workspace: &'a mut Workspace,
}

impl<const D: usize> Kernel for Nearest<'_, D> {
    type Output = (f64, usize);

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> (f64, usize) {
        let Self { view, query, k, list_below, shrink, workspace } = self;
        let Workspace { path, frontier, work, .. } = workspace;
        let search = DepthFirst { lanes: l, tree: view.tree, shrink, path, work };
        let (probe, items) = (Probe::new(l, view, query), &mut frontier.items);
        let start = list_below.unwrap_or(f64::INFINITY);
        if k == 1 {
            let one = search.run(&probe, LeastKey::new(start));
            if list_below.is_some() {
                one.positions().for_each(|at| items.push_row([one.kth(l), at as f64]));
            }
            return (one.kth(l), one.positions().next().unwrap_or(0));
        }
        let mut few = search.run(&probe, LeastKeys::new(l, k, start, items));
        if list_below.is_some() {
            few.drop_displaced(l);
            return (few.kth(l), 0);
        }
        (few.kth(l), few.position(l))
    }
}

/// The depth-first traversal, apart from what it keeps of the leaves.
struct DepthFirst<'a, L: Lanes, const D: usize> {
    lanes: L,
    tree: &'a Tree<D>,
    shrink: f64,
    path: &'a mut [PathNode; MAX_DEPTH],
    work: &'a mut u64,
}

impl<L: Lanes, const D: usize> DepthFirst<'_, L, D> {
    #[inline(always)]
    fn run<B: Best<L>>(self, probe: &Probe<'_, L, D>, best: B) -> B {
        probe.specialized(
            #[inline(always)]
            |probe| self.search(probe, best),
        )
    }

    #[inline(always)]
    fn search<B: Best<L>>(self, probe: &Probe<'_, L, D>, mut best: B) -> B {
        let Self { lanes: l, tree, shrink, path, work } = self;
        // A subtree is opened only if its low bound is below this.
        let mut cutoff = best.kth(l);
        let (mut child, mut depth, mut opened) = (Child::Node(0), 0, 0);
        'search: loop {
            while let Child::Node(node) = child {
                opened += 1;
                prefetch(&tree.nodes[node].links);
                let [lows, highs] = probe.bounds(node);
                // At most levels the query is inside a child's box, which saves finding the least bound.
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
                    PathNode { lows: l.store(lows), node, waiting: !(1 << lane) };
                depth += 1;
                child = tree.link(node, lane).child();
                // The two lowest levels are seldom in the cache, so the siblings that are likely to
                // matter load along with the child.
                let count = tree.link(node, 0).count();
                if best.k() > 1 && count <= LEAF_SIZE {
                    let reach = l.least(highs).0 * (best.k() as f64 * KEY_SHARE_PER_ITEM);
                    probe.prefetch_children(node, l.le(lows, l.splat(reach.min(cutoff))));
                } else if count <= WIDTH * LEAF_SIZE {
                    probe.prefetch(tree.link(node, nearest_of(l, lows, !(1 << lane))));
                }
            }
            if let Child::Leaf(leaf) = child {
                opened += 1;
                prefetch(&tree.leaves[leaf].ids);
                best.take_leaf(l, probe, leaf);
                cutoff = best.kth(l) * shrink;
            }
            // Back up to the deepest node with a child that still matters, and take the nearest.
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

/// The lane in `mask` with the least of `lows`, or any lane if none of those is in use.
#[inline(always)]
fn nearest_of<L: Lanes>(l: L, lows: L::Vector, mask: u8) -> usize {
    let others = l.keep(!mask, l.splat(f64::INFINITY));
    (l.least(l.add(lows, others)).1 | 1).ilog2() as usize
}
