//! Reads the frontier's queue.

use super::Frontier;
use crate::lanes::Lanes;
use crate::tree::Link;
use crate::tree::probe::Probe;

/// How many subtrees ahead of the one being opened are on their way from memory.
const LOOKAHEAD: usize = 8;

/// Reads a queue that grows meanwhile, and prefetches ahead of the reader.
#[derive(Default)]
pub(crate) struct Cursor {
    read: usize,
    fetched: usize,
}

impl Cursor {
    /// The number of subtrees that have yet to be read.
    #[inline(always)]
    pub(crate) fn waiting(&self, frontier: &Frontier) -> usize {
        frontier.queue.len() - self.read
    }

    /// Empties the queue, and counts what was read as work.
    #[inline(always)]
    pub(crate) fn stop(&self, frontier: &mut Frontier) {
        frontier.work += self.read as u64;
        frontier.queue.truncate(0);
    }

    /// The next subtree to open. At the end, the queue is emptied.
    #[inline(always)]
    pub(crate) fn next<L: Lanes, const D: usize>(
        &mut self,
        probe: &Probe<'_, L, D>,
        frontier: &mut Frontier,
    ) -> Option<Link> {
        let queue = frontier.queue.column(0);
        while self.fetched < queue.len().min(self.read + LOOKAHEAD) {
            let link = Link::from_lane(queue[self.fetched]);
            probe.prefetch(link);
            probe.prefetch_weights(link);
            self.fetched += 1;
        }
        let Some(&link) = queue.get(self.read) else {
            self.stop(frontier);
            return None;
        };
        self.read += 1;
        Some(Link::from_lane(link))
    }
}
