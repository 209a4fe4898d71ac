//! Disjoint sets that many threads join at once.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::room::Gather;

/// A parent is never above its child, and only ever moves to another member of the same set. So a
/// stale read costs steps and no truth, and each set ends with its least member as its root.
pub(super) struct Forest {
    parents: Vec<AtomicU32>,
}

impl Forest {
    /// Each of `0..len` in a set of its own.
    pub(super) fn new(len: usize) -> Self {
        Self { parents: (0..len as u32).map(AtomicU32::new).gather() }
    }

    /// The root of a member's set. It halves the path there.
    #[inline]
    pub(super) fn find(&self, mut member: u32) -> u32 {
        loop {
            let parent = self.parents[member as usize].load(Relaxed);
            let above = self.parents[parent as usize].load(Relaxed);
            if above == parent {
                return parent;
            }
            self.parents[member as usize].store(above, Relaxed);
            member = above;
        }
    }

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
