//! [`QuadtreeIndex`], the paper's index (Theorem 4.5). It runs [`Stages`] on a [`QuadtreeRange`].

use nearball_points::{Error, Hit};
use nearball_range::{Ball, QuadtreeRange};

use crate::stages::{Stages, SyncStages};

/// A static set of disjoint balls, for k-th nearest queries in O(log n + 1/ε^D) time at any spread.
///
/// It takes O(n) space and O(n log n) time to build. A ball's id is its position in the input.
/// [`BallIndex`](crate::BallIndex) is faster on most inputs, takes any balls, and can be exact;
/// this one has a proved bound on its work.
///
/// ```
/// use nearball_search::{Ball, QuadtreeIndex};
///
/// let index = QuadtreeIndex::new(&[1.0, 4.0, 9.0].map(|x| Ball::new([x, 0.0], 0.5)))?;
/// assert_eq!(index.kth_nearest(&[0.0, 0.0], 2, 0.1)?.distance, 3.5);
/// # Ok::<(), nearball_search::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct QuadtreeIndex<const D: usize> {
    range: QuadtreeRange<D>,
}

impl<const D: usize> QuadtreeIndex<D> {
    /// Indexes `balls`. They may touch, and points may repeat.
    ///
    /// # Errors
    ///
    /// As for [`BallIndex::new`](crate::BallIndex::new), and [`Error::Overlap`] if two centres are
    /// closer than the sum of their balls' radii.
    pub fn new(balls: &[Ball<D>]) -> Result<Self, Error> {
        Ok(Self { range: QuadtreeRange::new(balls)? })
    }

    /// The number of balls.
    pub fn len(&self) -> usize {
        self.range.as_centers().len()
    }

    /// Whether there are no balls.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The stages that a query runs on, to call one at a time or to replace.
    pub fn stages(&self) -> Stages<'_, D> {
        self.sync_stages().stages()
    }

    /// [`stages`](Self::stages) in a form that threads can share.
    pub fn sync_stages(&self) -> SyncStages<'_, D> {
        let centers = self.range.as_centers();
        SyncStages { ranks: centers, cells: centers, large: &self.range, counter: &self.range }
    }

    /// A ball whose distance is within `1 ± eps` of the k-th smallest. `k` counts from 1, and `eps`
    /// is above 0 and below 1.
    ///
    /// # Errors
    ///
    /// As for [`BallIndex::kth_nearest`](crate::BallIndex::kth_nearest), and [`Error::Exact`] if
    /// `eps` is 0.
    pub fn kth_nearest(&self, query: &[f64; D], k: usize, eps: f64) -> Result<Hit, Error> {
        self.stages().kth_nearest(query, k, eps, &mut 0)
    }

    /// The number of nodes, cells and balls that [`kth_nearest`](Self::kth_nearest) looks at: a
    /// measure of its cost that does not depend on the machine.
    ///
    /// # Errors
    ///
    /// As for `kth_nearest`.
    pub fn query_work(&self, query: &[f64; D], k: usize, eps: f64) -> Result<usize, Error> {
        let mut work = 0;
        self.stages().kth_nearest(query, k, eps, &mut work)?;
        Ok(work)
    }

    /// A count that takes in every ball within `radius`, and none beyond `(1 + delta)·radius`.
    /// `delta` must be above 0.
    ///
    /// # Errors
    ///
    /// As for [`BallIndex::count`](crate::BallIndex::count), and [`Error::Exact`] if `delta` is 0.
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        self.range.count(query, radius, delta)
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.range.memory_usage()
    }
}
