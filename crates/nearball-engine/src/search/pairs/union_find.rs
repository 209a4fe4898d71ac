//! A union-find structure that many threads update at once, without locks.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::memory::CollectOrUnwind;

/// Disjoint sets of the numbers `0..len`, each a tree of parent links.
///
/// A parent is never greater than its child, and a link only ever moves to another member of the
/// same set. A stale read therefore costs steps, but never joins the wrong sets, and each set ends
/// with its least member as its root, whatever the order of the threads.
pub(super) struct UnionFind {
    parents: Vec<AtomicU32>,
}

impl UnionFind {
    /// Each of `0..len` in a set of its own.
    pub(super) fn new(len: usize) -> Self {
        Self { parents: (0..len as u32).map(AtomicU32::new).collect_or_unwind() }
    }

    /// The root of the set that has `member`. It shortens the way for later calls by path halving.
    #[inline]
    pub(super) fn find(&self, mut member: u32) -> u32 {
        loop {
            let parent = self.parents[member as usize].load(Relaxed);
            let grandparent = self.parents[parent as usize].load(Relaxed);
            if grandparent == parent {
                return parent;
            }
            self.parents[member as usize].store(grandparent, Relaxed);
            member = grandparent;
        }
    }

    /// Merges the sets of `a` and `b`. It tries again if another thread has moved a root meanwhile.
    #[inline]
    pub(super) fn join(&self, mut a: u32, mut b: u32) {
        loop {
            (a, b) = (self.find(a), self.find(b));
            let (low, high) = (a.min(b), a.max(b));
            if a == b
                || self.parents[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }
}
