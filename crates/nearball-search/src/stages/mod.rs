//! The paper's k-th query (Section 4), over stages that can each be replaced.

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
/// Answers rest on `cells` and `large` alone, and are right also for balls that overlap. Wrong
/// `ranks` or a wrong `counter` spoil the estimate, which only costs time.
///
/// Each method adds its cost to `work`: the nodes, cells and balls that it and the stages looked at.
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
