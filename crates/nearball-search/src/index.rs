//! The fast index of k-th nearest ball queries.

use nearball_points::{Batch, Bracket, Error, Hit, Neighbor, PointIndex};
use nearball_range::{Ball, RangeIndex};

use crate::stages::Stages;

/// A static set of balls, for k-th nearest queries with any k and ε.
///
/// It takes O(n) space and O(n log n) time to build. A ball's id is its position in the input.
/// Answers depend only on the input: not on the thread count, the batch or the processor.
#[derive(Clone, Debug)]
pub struct BallIndex<const D: usize> {
    range: RangeIndex<D>,
}

impl<const D: usize> BallIndex<D> {
    /// Indexes `balls`, which may overlap. `D` is from 1 to 6, and every number is finite with a
    /// magnitude of at most 1e150.
    pub fn new(balls: &[Ball<D>]) -> Result<Self, Error> {
        RangeIndex::new(balls).map(Self::from)
    }

    /// Indexes `balls` in a box that repeats along each axis that has a period. Centres and queries
    /// are wrapped into `0..period`, and each ball counts once, at its nearest image.
    pub fn periodic(balls: &[Ball<D>], periods: [Option<f64>; D]) -> Result<Self, Error> {
        RangeIndex::periodic(balls, periods).map(Self::from)
    }

    /// Whether any axis is periodic.
    pub fn is_periodic(&self) -> bool {
        self.range.is_periodic()
    }

    /// The layer below, which also finds overlaps and large balls.
    pub fn as_range(&self) -> &RangeIndex<D> {
        &self.range
    }

    /// This index as the paper's stages, to mix with others. They refuse a periodic index.
    pub fn stages(&self) -> Stages<'_, D> {
        let points = self.points();
        Stages { ranks: points, cells: points, large: &self.range, counter: points }
    }

    pub(crate) fn points(&self) -> &PointIndex<D> {
        self.range.as_points()
    }

    /// The number of balls.
    pub fn len(&self) -> usize {
        self.range.len()
    }

    /// Whether there are no balls.
    pub fn is_empty(&self) -> bool {
        self.range.is_empty()
    }

    /// The ball with this id.
    pub fn ball(&self, id: usize) -> Option<Ball<D>> {
        self.range.ball(id)
    }

    /// Every ball, in input order.
    pub fn balls(&self) -> impl ExactSizeIterator<Item = Ball<D>> {
        self.range.balls()
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.range.memory_usage()
    }

    /// A batch of queries at `points`: several k at once, means, other metrics, flat lists.
    pub fn queries<'a>(&'a self, points: &'a [[f64; D]]) -> Batch<'a> {
        self.points().queries(points)
    }

    /// A batch with a query at each ball's centre, in input order.
    pub fn centers(&self) -> Batch<'_> {
        self.points().centers()
    }

    /// A ball whose distance is within `1 ± eps` of the k-th smallest.
    ///
    /// `k` counts from 1, and `eps` is from 0, which is exact, to below 1.
    #[inline]
    pub fn kth_nearest(&self, query: &[f64; D], k: usize, eps: f64) -> Result<Hit, Error> {
        self.points().kth_nearest(query, k, eps)
    }

    /// [`kth_nearest`](Self::kth_nearest) for each query, in order, in parallel.
    pub fn kth_nearest_batch(
        &self,
        queries: &[[f64; D]],
        k: usize,
        eps: f64,
    ) -> Result<Vec<Hit>, Error> {
        self.points().kth_nearest_batch(queries, k, eps)
    }

    /// A proved bracket on the k-th distance, with `upper ≤ 2·lower` up to rounding. It is the
    /// query at ε = 1/3.
    pub fn estimate(&self, query: &[f64; D], k: usize) -> Result<Bracket, Error> {
        self.points().estimate(query, k)
    }

    /// A k-th query that starts from a bracket of your own.
    /// The bracket is verified on the way: a wrong one costs time, and the answer is still right.
    pub fn refine(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        start: Bracket,
    ) -> Result<Hit, Error> {
        self.points().refine(query, k, eps, start)
    }

    /// The number of nodes and leaves that [`kth_nearest`](Self::kth_nearest) opens: its cost,
    /// apart from any machine.
    pub fn query_work(&self, query: &[f64; D], k: usize, eps: f64) -> Result<usize, Error> {
        self.points().query_work(query, k, eps)
    }

    /// A count that takes in every ball within `radius`, and none beyond `(1 + delta)·radius`.
    /// `delta = 0` is exact.
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        self.range.count(query, radius, delta)
    }

    /// [`count`](Self::count) for each query, in order, in parallel.
    pub fn count_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
        delta: f64,
    ) -> Result<Vec<usize>, Error> {
        self.range.count_batch(queries, radius, delta)
    }

    /// The `k` nearest balls, ordered by distance and then by id, without those beyond
    /// `max_distance`. Where several tie for the last places, the same ones are chosen on every run.
    pub fn nearest(
        &self,
        query: &[f64; D],
        k: usize,
        max_distance: Option<f64>,
    ) -> Result<Vec<Neighbor>, Error> {
        self.points().nearest(query, k, max_distance)
    }

    /// [`nearest`](Self::nearest) for each query, in order, in parallel.
    pub fn nearest_batch(
        &self,
        queries: &[[f64; D]],
        k: usize,
        max_distance: Option<f64>,
    ) -> Result<Vec<Vec<Neighbor>>, Error> {
        self.points().nearest_batch(queries, k, max_distance)
    }

    /// Every ball within `radius`, ordered by distance and then by id.
    pub fn within(&self, query: &[f64; D], radius: f64) -> Result<Vec<Neighbor>, Error> {
        self.range.within(query, radius)
    }

    /// [`within`](Self::within) for each query, in order, in parallel.
    pub fn within_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
    ) -> Result<Vec<Vec<Neighbor>>, Error> {
        self.range.within_batch(queries, radius)
    }
}

impl<const D: usize> From<RangeIndex<D>> for BallIndex<D> {
    fn from(range: RangeIndex<D>) -> Self {
        Self { range }
    }
}
