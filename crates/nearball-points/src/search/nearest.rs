//! Small k: a depth-first search that keeps the k least keys sorted in vectors, which beats
//! bracketing there.

use super::Request;
use super::frontier::{Frontier, KEY, MAX_DEPTH, POSITION};
use crate::answer::{Bracket, Hit, Neighbor};
use crate::simd::{Kernel, Lanes, WIDTH};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, LEAF_SIZE, View};

/// The vectors that hold the least keys.
const BLOCKS: usize = 2;
/// The largest k that is searched this way.
pub(super) const MAX_K: usize = BLOCKS * WIDTH;

impl<const D: usize> View<'_, D> {
    #[inline]
    pub(super) fn kth_by_listing(&self, request: Request<'_, D>, frontier: &mut Frontier) -> Hit {
        let Request { query, k, eps } = request;
        // Slightly less than ε allows, which leaves room for the rounding here.
        let shrink =
            if eps > 1e-14 { self.measure.key_ratio(1.0 / (1.0 + (eps - 1e-14))) } else { 1.0 };
        let (key, position) =
            self.isa.run(Nearest { view: self, query, k, beyond: f64::INFINITY, shrink, frontier });
        let distance = self.measure.distance_of(key);
        let lower = if shrink == 1.0 { distance } else { self.measure.distance_of(key * shrink) };
        Hit::new(self.id(position), distance, Bracket::new(lower, distance))
    }

    /// The `k` nearest items within `radius`, and perhaps a few that tie with the last, unsorted.
    pub(super) fn few_nearest(
        &self,
        query: &[f64; D],
        k: usize,
        radius: f64,
        frontier: &mut Frontier,
    ) -> Vec<Neighbor> {
        let beyond = self.measure.key_at_most(radius).next_up();
        let (last, _) =
            self.isa.run(Nearest { view: self, query, k, beyond, shrink: 1.0, frontier });
        let seen = frontier.items.column(KEY).iter().zip(frontier.items.column(POSITION));
        let mut list = Vec::with_capacity(k);
        list.extend(
            seen.filter(|(key, _)| **key <= last)
                .map(|(&key, &at)| self.neighbor(key, at as usize)),
        );
        list
    }
}

/// Finds the k-th least key and its position, or else gives `beyond` if fewer are below that. It
/// skips the subtrees that could not lower the key below `shrink` times itself. Each item that was
/// ever among the k least is left in the frontier.
struct Nearest<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    k: usize,
    beyond: f64,
    shrink: f64,
    frontier: &'a mut Frontier,
}

impl<const D: usize> Kernel for Nearest<'_, D> {
    type Output = (f64, usize);

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> (f64, usize) {
        let probe = Probe::new(l, self.view, self.query);
        match probe.as_plain() {
            Some(plain) => self.search(l, &plain),
            None => self.search(l, &probe),
        }
    }
}

impl<const D: usize> Nearest<'_, D> {
    #[inline(always)]
    fn search<L: Lanes>(self, l: L, probe: &Probe<'_, L, D>) -> (f64, usize) {
        let Self { view, k, beyond, shrink, frontier, .. } = self;
        let Frontier { path, items, work, .. } = frontier;
        items.truncate(0);
        let mut least = Least::new(l, k, beyond);
        // The k-th least key so far, and the key that a subtree has to be below.
        let (mut kth, mut cutoff) = (beyond, l.splat(beyond));
        let (mut child, mut depth) = (Child::Node(0), 0);
        'search: loop {
            *work += 1;
            match child {
                Child::Node(node) => {
                    let [lows, highs] = probe.bounds(node);
                    let level = &mut path[depth % MAX_DEPTH];
                    (level.node, level.lows, level.waiting) = (node, l.store(lows), u8::MAX);
                    depth += 1;
                    // The query is in one child's box at most levels, which saves finding the least.
                    let around = l.le(lows, l.splat(0.0)) & !l.le(cutoff, lows);
                    if k > 1 && view.link(node, 0).count() <= LEAF_SIZE {
                        let reach = l.splat(l.least(highs).0 * (k as f64 / 20.0));
                        probe.prefetch_children(node, l.le(lows, l.min(reach, cutoff)));
                    }
                    if around != 0 {
                        let lane = around.ilog2() as usize;
                        level.waiting &= !(1 << lane);
                        child = view.link(node, lane).child();
                        continue;
                    }
                }
                Child::Leaf(leaf) => {
                    l.prefetch(&view.leaves[leaf].ids[0]);
                    for block in 0..LEAF_BLOCKS {
                        let keys = probe.keys(leaf, block);
                        let bar = l.splat(kth);
                        let mut nearer = l.le(keys, bar) & !l.le(bar, keys);
                        if k == 1 && nearer != 0 {
                            (kth, nearer) = l.least(keys);
                        }
                        items.push(l, nearer, [keys, probe.positions(leaf, block)]);
                        if k > 1 {
                            kth = least.insert(l.store(keys), nearer);
                        }
                    }
                    cutoff = l.splat(kth * shrink);
                }
            }
            // On to the nearest child that still matters, of the deepest node that has one.
            child = loop {
                let Some(deepest) = depth.checked_sub(1) else { break 'search };
                let level = &mut path[deepest % MAX_DEPTH];
                let lows = l.load(&level.lows);
                level.waiting &= l.le(lows, cutoff) & !l.le(cutoff, lows);
                if level.waiting == 0 {
                    depth = deepest;
                    continue;
                }
                let mut next = level.waiting;
                if next & (next - 1) != 0 {
                    let far = l.keep(!next, l.splat(f64::INFINITY));
                    next &= l.least(l.add(lows, far)).1;
                }
                let lane = next.ilog2() as usize;
                level.waiting &= !(1 << lane);
                if kth < beyond {
                    probe.prefetch_children(level.node, level.waiting);
                }
                break view.link(level.node, lane).child();
            };
        }
        items.pad();
        let target = l.splat(kth);
        for (block, keys) in items.blocks(KEY).iter().enumerate().rev() {
            let equal = l.le(l.load(keys), target) & l.le(target, l.load(keys));
            if equal != 0 {
                return (
                    kth,
                    items.block(POSITION, block)[equal.trailing_zeros() as usize % WIDTH] as usize,
                );
            }
        }
        (kth, 0)
    }
}

/// The k least keys, ascending. They fill the last k lanes, after some that are below every key.
struct Least<L: Lanes> {
    lanes: L,
    blocks: [L::Vector; BLOCKS],
}

impl<L: Lanes> Least<L> {
    /// As many lanes that stay in front as there are that take keys.
    const START: &[f64; 2 * MAX_K] = &{
        let mut lanes = [f64::INFINITY; 2 * MAX_K];
        let mut lane = 0;
        while lane < MAX_K {
            lanes[lane] = -1.0;
            lane += 1;
        }
        lanes
    };

    /// All k begin at `beyond`.
    #[inline(always)]
    fn new(lanes: L, k: usize, beyond: f64) -> Self {
        let mut blocks = [lanes.splat(beyond); BLOCKS];
        for (block, start) in blocks.iter_mut().zip(Self::START[k..k + MAX_K].as_chunks().0) {
            *block = lanes.min(*block, lanes.load(start));
        }
        Self { lanes, blocks }
    }

    /// Takes in the masked keys, and gives the k-th least. Each lane keeps its own key, or takes
    /// the new one, or that of the lane before it, with no branch.
    #[inline(always)]
    fn insert(&mut self, keys: [f64; WIDTH], mut mask: u8) -> f64 {
        let l = self.lanes;
        while mask != 0 {
            let key = l.splat(keys[mask.trailing_zeros() as usize]);
            mask &= mask - 1;
            let mut before = l.splat(-1.0);
            for block in &mut self.blocks {
                let shifted = l.shift_in(before, *block);
                (before, *block) = (*block, l.min(*block, l.max(shifted, key)));
            }
        }
        l.store(self.blocks[BLOCKS - 1])[WIDTH - 1]
    }
}
