//! What a depth-first search keeps of the leaves that it has seen.

use std::hint::select_unpredictable;

use crate::lanes::{Columns, Lanes, WIDTH, lanes_of};
use crate::search::frontier::{KEY, POSITION};
use crate::tree::probe::Probe;
use crate::tree::{LEAF_BLOCKS, LEAF_SIZE};

/// The number of vectors that hold the least keys.
const BLOCKS: usize = 2;
/// The most keys that can be kept.
pub(in crate::search) const MAX_K: usize = BLOCKS * WIDTH;

/// The k least keys so far.
pub(super) trait Best<L: Lanes> {
    fn k(&self) -> usize;
    /// Takes in the items of a leaf.
    fn take_leaf<const D: usize>(&mut self, l: L, probe: &Probe<'_, L, D>, leaf: usize);
    /// The k-th least key.
    fn kth(&self, l: L) -> f64;
}

/// The least key, for k = 1. It takes in a leaf with no branch and no write to memory.
pub(super) struct LeastKey {
    key: f64,
    /// The number of the leaf with that key, shifted above a 16-bit mask of its items that have it.
    found: u64,
}

impl LeastKey {
    /// Only keys below `beyond` will be taken.
    pub(super) fn new(beyond: f64) -> Self {
        Self { key: beyond, found: 0 }
    }

    /// The positions of the items with the least key, within the first block that had it.
    #[inline(always)]
    pub(super) fn positions(&self) -> impl Iterator<Item = usize> {
        let (first, mask) = ((self.found >> LEAF_SIZE) as usize * LEAF_SIZE, self.found as u16);
        let block = if mask as u8 == 0 { mask } else { mask & 0xff };
        lanes_of(block).map(move |lane| first + lane)
    }
}

impl<L: Lanes> Best<L> for LeastKey {
    #[inline(always)]
    fn k(&self) -> usize {
        1
    }

    #[inline(always)]
    fn take_leaf<const D: usize>(&mut self, l: L, probe: &Probe<'_, L, D>, leaf: usize) {
        let keys: [_; LEAF_BLOCKS] = [probe.keys(leaf, 0), probe.keys(leaf, 1)];
        let key = l.reduce_min(l.min(keys[0], l.min(keys[1], l.splat(self.key))));
        let lanes = u16::from_le_bytes([l.le(keys[0], l.splat(key)), l.le(keys[1], l.splat(key))]);
        let found = (leaf as u64) << LEAF_SIZE | u64::from(lanes);
        self.found = select_unpredictable(key < self.key, found, self.found);
        self.key = key;
    }

    #[inline(always)]
    fn kth(&self, _: L) -> f64 {
        self.key
    }
}

/// The k least keys, for any k up to [`MAX_K`].
pub(super) struct LeastKeys<'a, L: Lanes> {
    k: usize,
    /// The k least keys, ascending. They fill the last k lanes, after some that are below every key.
    blocks: [L::Vector; BLOCKS],
    /// The key and the position of each item that has ever been among the k least.
    seen: &'a mut Columns<2>,
}

impl<'a, L: Lanes> LeastKeys<'a, L> {
    /// [`MAX_K`] lanes of −1 and as many of infinity. From place k on, these are the lanes to begin with:
    /// k that take keys, after others that no key can displace.
    const START: &'static [f64; 2 * MAX_K] = &{
        let mut lanes = [f64::INFINITY; 2 * MAX_K];
        let mut lane = 0;
        while lane < MAX_K {
            lanes[lane] = -1.0;
            lane += 1;
        }
        lanes
    };

    /// All k keys begin at `beyond`.
    #[inline(always)]
    pub(super) fn new(l: L, k: usize, beyond: f64, seen: &'a mut Columns<2>) -> Self {
        let mut blocks = [l.splat(beyond); BLOCKS];
        for (block, start) in blocks.iter_mut().zip(Self::START[k..k + MAX_K].as_chunks().0) {
            *block = l.min(*block, l.load(start));
        }
        seen.truncate(0);
        Self { k, blocks, seen }
    }

    /// The position of an item with the k-th key.
    #[inline(always)]
    pub(super) fn position(self, l: L) -> usize {
        self.seen.pad();
        let target = l.splat(self.kth(l));
        for (block, keys) in self.seen.blocks(KEY).iter().enumerate().rev() {
            let equal = l.le(l.load(keys), target) & l.le(target, l.load(keys));
            if equal != 0 {
                return self.seen.block(POSITION, block)[equal.trailing_zeros() as usize] as usize;
            }
        }
        0
    }

    /// Drops from `seen` the items that nearer ones have displaced.
    #[inline(always)]
    pub(super) fn drop_displaced(&mut self, l: L) {
        let (kth, blocks) = (l.splat(self.kth(l)), self.seen.len().div_ceil(WIDTH));
        self.seen.pad();
        // The rows that stay are written back over blocks that have been read.
        self.seen.truncate(0);
        for block in 0..blocks {
            let rows =
                [l.load(self.seen.block(KEY, block)), l.load(self.seen.block(POSITION, block))];
            self.seen.push(l, l.le(rows[0], kth), rows);
        }
    }

    /// Inserts `key` in order, with no branch: each lane keeps its own key, or takes the new one, or that
    /// of the lane before it.
    #[inline(always)]
    fn insert(&mut self, l: L, key: f64) {
        let mut before = l.splat(-1.0);
        for block in &mut self.blocks {
            let shifted = l.shift_in(before, *block);
            (before, *block) = (*block, l.min(*block, l.max(shifted, l.splat(key))));
        }
    }
}

impl<L: Lanes> Best<L> for LeastKeys<'_, L> {
    #[inline(always)]
    fn k(&self) -> usize {
        self.k
    }

    #[inline(always)]
    fn take_leaf<const D: usize>(&mut self, l: L, probe: &Probe<'_, L, D>, leaf: usize) {
        for block in 0..LEAF_BLOCKS {
            let keys = probe.keys(leaf, block);
            let mut nearer = l.lt(keys, l.splat(self.kth(l)));
            self.seen.push(l, nearer, [keys, probe.positions(leaf, block)]);
            let keys = l.store(keys);
            while nearer != 0 {
                self.insert(l, keys[nearer.trailing_zeros() as usize]);
                nearer &= nearer - 1;
            }
        }
    }

    #[inline(always)]
    fn kth(&self, l: L) -> f64 {
        l.store(self.blocks[BLOCKS - 1])[WIDTH - 1]
    }
}
