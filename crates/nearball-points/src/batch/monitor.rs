//! Progress and cancellation.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::error::Error;

/// Shows how far the batches that were [given it](super::Batch::monitor) have come, and stops them.
/// Any thread may use it while they run.
///
/// ```
/// use nearball_points::{Error, Monitor, PointIndex};
///
/// let (line, monitor) = (PointIndex::new(&[[0.0], [1.0], [3.0]])?, Monitor::default());
/// let batch = line.centers().monitor(&monitor);
/// batch.kth_nearest(2)?;
/// assert_eq!(monitor.done(), 3);
/// monitor.cancel();
/// assert_eq!(batch.kth_nearest(2), Err(Error::Cancelled));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Monitor {
    done: AtomicUsize,
    work: AtomicUsize,
    is_cancelled: AtomicBool,
}

impl Monitor {
    /// The number of queries answered. A walk over pairs counts up to the items of its index, and a
    /// spanning tree up to twice that.
    pub fn done(&self) -> usize {
        self.done.load(Relaxed)
    }

    /// The number of nodes, leaves and pairs of leaves opened: the cost, apart from any machine.
    pub fn work(&self) -> usize {
        self.work.load(Relaxed)
    }

    /// Has each thread stop after its current query. The call then gives [`Error::Cancelled`], as
    /// do all later ones with this monitor.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }

    pub(super) fn add(&self, done: usize, work: usize) {
        self.done.fetch_add(done, Relaxed);
        self.work.fetch_add(work, Relaxed);
    }

    /// Takes back the progress of queries that are to be answered again.
    pub(super) fn take_back(&self, done: usize) {
        self.done.fetch_sub(done, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}
