//! The paper's k-th query (Section 4), over stages that can each be replaced.
//!
//! `d_k` is the distance from the query to the k-th nearest ball, and a *bracket* is an interval
//! that holds `d_k`. `estimate` finds a bracket whose ends differ by a constant factor. `refine`
//! narrows that bracket until it can name a ball within `1 ± ε` of `d_k`.

mod estimate;
mod refine;

use std::fmt;

use nearball_points::{CenterCells, CenterRanks, Counter, Error, Hit};
use nearball_range::LargeBalls;

/// The parts of Section 3 that the paper's query runs on. All must hold the same balls.
///
/// [`QuadtreeIndex::stages`](crate::QuadtreeIndex::stages) and
/// [`BallIndex::stages`](crate::BallIndex::stages) give a full set, and any field can be swapped:
///
/// ```
/// use nearball_search::{Ball, BallIndex, QuadtreeIndex, Stages};
///
/// let balls: Vec<_> = (0..1000).map(|i| Ball::new([f64::from(i)], 0.25)).collect();
/// let (paper, fast) = (QuadtreeIndex::new(&balls)?, BallIndex::new(&balls)?);
/// let mixed = Stages { counter: fast.stages().counter, ..paper.stages() };
/// let mut work = 0;
/// let hit = mixed.kth_nearest(&[0.0], 500, 0.01, &mut work)?;
/// assert!(hit.lower <= 498.75 && 498.75 <= hit.upper);
/// # Ok::<(), nearball_search::Error>(())
/// ```
///
/// Answers rest on `cells` and `large` alone, and are also right for balls that overlap. Wrong
/// `ranks` or a wrong `counter` spoil the estimate, which only costs time.
///
/// Each method adds its cost to `work`: the number of nodes, cells and balls that were looked at.
///
/// A stage need not be `Sync`, so this is not. To share stages among threads, take [`SyncStages`].
#[derive(Clone, Copy)]
pub struct Stages<'a, const D: usize> {
    /// The k-th centre within factor 2 (3.1 D).
    pub ranks: &'a dyn CenterRanks<D>,
    /// The cells of the centres (3.1 C and E).
    pub cells: &'a dyn CenterCells<D>,
    /// The large balls near a query (Lemma 3.3).
    pub large: &'a dyn LargeBalls<D>,
    /// Counts among the balls (Lemma 3.4).
    pub counter: &'a dyn Counter<D>,
}

impl<const D: usize> Stages<'_, D> {
    /// A ball whose distance is within `1 ± eps` of the k-th smallest (Theorem 4.5):
    /// [`estimate`](Self::estimate), then [`refine`](Self::refine). `eps` is above 0 and below 1.
    ///
    /// # Errors
    ///
    /// As for `estimate` and `refine`.
    pub fn kth_nearest(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        work: &mut usize,
    ) -> Result<Hit, Error> {
        let start = self.estimate(query, k, work)?;
        self.refine(query, k, eps, start, work)
    }

    fn check_rank(&self, k: usize) -> Result<(), Error> {
        let n = self.cells.center_count();
        if (1..=n).contains(&k) { Ok(()) } else { Err(Error::Rank { k, n }) }
    }
}

impl<const D: usize> fmt::Debug for Stages<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stages").field("len", &self.cells.center_count()).finish_non_exhaustive()
    }
}

/// [`Stages`] whose parts are all `Sync`, so that threads can share them.
///
/// ```
/// use nearball_search::{Ball, BallIndex, QuadtreeIndex, SyncStages};
///
/// let balls: Vec<_> = (0..1000).map(|i| Ball::new([f64::from(i)], 0.25)).collect();
/// let (paper, fast) = (QuadtreeIndex::new(&balls)?, BallIndex::new(&balls)?);
/// let mixed = SyncStages { counter: fast.sync_stages().counter, ..paper.sync_stages() };
/// let hit = std::thread::scope(|scope| {
///     scope.spawn(|| mixed.stages().kth_nearest(&[0.0], 500, 0.01, &mut 0)).join().unwrap()
/// })?;
/// assert!(hit.lower <= 498.75 && 498.75 <= hit.upper);
/// # Ok::<(), nearball_search::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct SyncStages<'a, const D: usize> {
    /// See [`Stages::ranks`].
    pub ranks: &'a (dyn CenterRanks<D> + Sync),
    /// See [`Stages::cells`].
    pub cells: &'a (dyn CenterCells<D> + Sync),
    /// See [`Stages::large`].
    pub large: &'a (dyn LargeBalls<D> + Sync),
    /// See [`Stages::counter`].
    pub counter: &'a (dyn Counter<D> + Sync),
}

impl<'a, const D: usize> SyncStages<'a, D> {
    /// The stages for one thread to query. It copies four references.
    pub fn stages(self) -> Stages<'a, D> {
        let Self { ranks, cells, large, counter } = self;
        Stages { ranks, cells, large, counter }
    }
}

impl<const D: usize> fmt::Debug for SyncStages<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SyncStages").field(&self.stages()).finish()
    }
}
