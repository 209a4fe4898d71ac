//! The fast index of balls, and range counting in it.

use nearball_points::{Error, Neighbor, PointIndex};

use crate::ball::Ball;

/// A static set of balls, for range queries.
///
/// It takes O(n) space and O(n log n) time to build. A ball's id is its position in the input.
#[derive(Clone, Debug)]
pub struct RangeIndex<const D: usize> {
    centers: PointIndex<D>,
}

impl<const D: usize> From<PointIndex<D>> for RangeIndex<D> {
    fn from(centers: PointIndex<D>) -> Self {
        Self { centers }
    }
}

impl<const D: usize> RangeIndex<D> {
    /// Indexes `balls`.
    pub fn new(balls: &[Ball<D>]) -> Result<Self, Error> {
        Self::periodic(balls, [None; D])
    }

    /// Indexes `balls` in a box that repeats along each axis that has a period. Centres and queries
    /// are wrapped into `0..period`, and each ball counts once, at its nearest image.
    pub fn periodic(balls: &[Ball<D>], periods: [Option<f64>; D]) -> Result<Self, Error> {
        let balls = balls.iter().map(|ball| (ball.center, ball.radius));
        PointIndex::periodic(balls, periods).map(Self::from)
    }

    /// Whether any axis is periodic.
    pub fn is_periodic(&self) -> bool {
        self.centers.is_periodic()
    }

    /// The layer below: the centres, each with its radius.
    pub fn as_points(&self) -> &PointIndex<D> {
        &self.centers
    }

    /// The number of balls.
    pub fn len(&self) -> usize {
        self.centers.len()
    }

    /// Whether there are no balls.
    pub fn is_empty(&self) -> bool {
        self.centers.is_empty()
    }

    /// The ball with this id.
    pub fn ball(&self, id: usize) -> Option<Ball<D>> {
        self.centers.get(id).map(Ball::from)
    }

    /// Every ball, in input order.
    pub fn balls(&self) -> impl ExactSizeIterator<Item = Ball<D>> {
        self.centers.iter().map(Ball::from)
    }

    /// A count that takes in every ball within `radius`, and none beyond `(1 + delta)·radius`.
    ///
    /// `delta = 0` is exact. The count is δ-monotonic: the one at `radius / (1 + delta)` is never
    /// the greater.
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        self.centers.count(query, radius, delta)
    }

    /// [`count`](Self::count) for each query, in order, in parallel.
    pub fn count_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
        delta: f64,
    ) -> Result<Vec<usize>, Error> {
        self.centers.count_batch(queries, radius, delta)
    }

    /// Every ball within `radius`, ordered by distance and then by id.
    pub fn within(&self, query: &[f64; D], radius: f64) -> Result<Vec<Neighbor>, Error> {
        self.centers.within(query, radius)
    }

    /// [`within`](Self::within) for each query, in order, in parallel.
    pub fn within_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
    ) -> Result<Vec<Vec<Neighbor>>, Error> {
        self.centers.within_batch(queries, radius)
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.centers.memory_usage()
    }
}
