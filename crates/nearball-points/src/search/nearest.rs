//! Small k: a depth-first search that lists the k nearest, which beats bracketing there.

use super::Request;
use super::frontier::{Frontier, KEY};
use crate::answer::{Bracket, Hit, Neighbor};
use crate::simd::{Kernel, Lanes, WIDTH};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, LEAF_SIZE, Link, View};

/// The largest k that is searched this way.
pub(super) const MAX_K: usize = 16;

impl<const D: usize> View<'_, D> {
    pub(super) fn kth_by_listing(&self, request: Request<'_, D>, frontier: &mut Frontier) -> Hit {
        // Slightly less than ε allows, which leaves room for the rounding here.
        let slack = (request.eps - 1e-14).max(0.0);
        let shrink = self.measure.key_ratio(1.0 / (1.0 + slack));
        let best = &mut [(f64::INFINITY, 0); MAX_K][..request.k];
        self.isa.run(Nearest { view: self, query: request.query, shrink, best, frontier });
        let (key, position) = best[request.k - 1];
        let distance = self.measure.distance_of(key);
        Hit::new(
            self.id(position),
            distance,
            Bracket::new(self.measure.distance_of(key * shrink), distance),
        )
    }

    /// The `k` nearest items within `radius`, in no fixed order.
    pub(super) fn few_nearest(
        &self,
        query: &[f64; D],
        k: usize,
        radius: f64,
        frontier: &mut Frontier,
    ) -> Vec<Neighbor> {
        let beyond = self.measure.key_at_most(radius).next_up();
        let best = &mut [(beyond, 0); MAX_K][..k];
        self.isa.run(Nearest { view: self, query, shrink: 1.0, best, frontier });
        let found = &best[..best.partition_point(|entry| entry.0 < beyond)];
        found.iter().map(|&(key, position)| self.neighbor(key, position)).collect()
    }
}

/// Improves `best`, a sorted list of keys and positions. It skips the subtrees that could not lower
/// the last key below `shrink` times itself.
struct Nearest<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    shrink: f64,
    best: &'a mut [(f64, usize)],
    frontier: &'a mut Frontier,
}

impl<const D: usize> Kernel for Nearest<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let probe = Probe::new(l, self.view, self.query);
        match probe.as_plain() {
            Some(plain) => self.search(l, &plain),
            None => self.search(l, &probe),
        }
    }
}

impl<const D: usize> Nearest<'_, D> {
    #[inline(always)]
    fn search<L: Lanes>(self, l: L, probe: &Probe<'_, L, D>) {
        let Self { view, shrink, best, frontier, .. } = self;
        let k = best.len();
        // Subtrees that wait, each under its least key.
        let stack = &mut frontier.items;
        stack.truncate(0);
        let mut cutoff = best[k - 1].0;
        let mut link = view.root();
        loop {
            frontier.work += 1;
            match link.child() {
                Child::Node(node) => {
                    let [lows, _] = probe.bounds(node);
                    let (low, nearest) = l.least(lows);
                    if low < cutoff {
                        let lane = nearest.ilog2() as usize;
                        link = view.link(node, lane);
                        let others = l.le(lows, l.splat(cutoff)) & !(1 << lane);
                        stack.push(l, others, [lows, probe.links(node)]);
                        continue;
                    }
                }
                Child::Leaf(leaf) => {
                    l.prefetch(&view.leaves[leaf].ids);
                    for block in 0..LEAF_BLOCKS {
                        let keys = probe.keys(leaf, block);
                        let mut nearer = l.le(keys, l.splat(best[k - 1].0));
                        let keys = l.store(keys);
                        while nearer != 0 {
                            let lane = nearer.trailing_zeros() as usize;
                            nearer &= nearer - 1;
                            insert(best, keys[lane], leaf * LEAF_SIZE + block * WIDTH + lane);
                        }
                    }
                    cutoff = best[k - 1].0 * shrink;
                }
            }
            let Some(row) = stack.column(KEY).iter().rposition(|&low| low < cutoff) else {
                return;
            };
            link = Link::from_lane(stack.column(1)[row]);
            stack.truncate(row);
        }
    }
}

#[inline(always)]
fn insert(best: &mut [(f64, usize)], key: f64, position: usize) {
    let mut place = best.len() - 1;
    if key < best[place].0 {
        while place > 0 && key < best[place - 1].0 {
            best[place] = best[place - 1];
            place -= 1;
        }
        best[place] = (key, position);
    }
}
