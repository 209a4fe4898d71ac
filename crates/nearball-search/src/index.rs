//! [`BallIndex`], the index that most users start with. It forwards each query to the layers below.

use nearball_points::{Batch, Bracket, Error, Group, Hit, Neighbor, PointIndex, Step};
use nearball_range::{Aabb, Ball, RangeIndex};

use crate::stages::{Stages, SyncStages};

/// A static set of balls, for k-th nearest queries with any k and ε.
///
/// It takes O(n) space and O(n log n) time to build. A ball's id is its position in the input.
/// Answers depend only on the input: not on the thread count, the batch or the processor.
///
/// ```
/// use nearball_search::{Ball, BallIndex};
///
/// let balls = [1.0, 4.0, 9.0].map(|x| Ball::new([x, 0.0], 0.5));
/// let index = BallIndex::new(&balls)?;
/// let second = index.kth_nearest(&[0.0, 0.0], 2, 0.0)?;
/// assert_eq!((second.id, second.distance), (1, 3.5));
///
/// // The distance from each centre to the nearest other ball.
/// assert_eq!(index.centers().without_self().kth_distances(&[1])?, [2.5, 2.5, 4.5]);
/// # Ok::<(), nearball_search::Error>(())
/// ```
///
/// # Which index to take
///
/// Take `BallIndex` if you have balls, or if in doubt. It contains a [`RangeIndex`], which is
/// enough for counts, lists within a radius and the overlap check. That in turn contains a
/// [`PointIndex`], which is the one to take for bare points. The three share one tree, so a query
/// that they have in common has the same answer and the same cost in each.
#[derive(Clone, Debug)]
pub struct BallIndex<const D: usize> {
    range: RangeIndex<D>,
}

impl<const D: usize> BallIndex<D> {
    /// Indexes `balls`, which may overlap.
    ///
    /// # Errors
    ///
    /// - [`Error::Dimension`] unless `D` is from 1 to 6, and [`Error::TooMany`] past 2³¹ − 1 balls.
    /// - [`Error::Coordinate`] or [`Error::Radius`] unless every number is finite with a magnitude
    ///   of at most 1e150, and no radius is negative.
    /// - [`Error::Memory`] if the index does not fit.
    pub fn new(balls: &[Ball<D>]) -> Result<Self, Error> {
        RangeIndex::new(balls).map(Self::from)
    }

    /// Indexes `balls` in a box that repeats along each axis that has a period. Centres and queries
    /// are wrapped into `0..period`, and each ball counts once, at its nearest image.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and [`Error::Period`] unless each period is above 0 and at most
    /// 1e150.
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

    /// This index as the paper's stages, to mix with other stages. If the index is periodic, a
    /// query on them may fail with [`Error::Periodic`].
    pub fn stages(&self) -> Stages<'_, D> {
        self.sync_stages().stages()
    }

    /// [`stages`](Self::stages) in a form that threads can share.
    pub fn sync_stages(&self) -> SyncStages<'_, D> {
        let points = self.points();
        SyncStages { ranks: points, cells: points, large: &self.range, counter: points }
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

    /// The smallest box that holds every centre; none if the index is empty.
    pub fn bounds(&self) -> Option<Aabb<D>> {
        self.points().bounds()
    }

    /// The distance between the centres of two balls, at their nearest images in a periodic box.
    pub fn separation(&self, a: usize, b: usize) -> Option<f64> {
        self.points().separation(a, b)
    }

    /// Shows `visit` the largest groups of balls, and then the parts of each group that it opens,
    /// down to single balls. The order is the same on every run.
    pub fn walk(&self, visit: impl FnMut(&Group<D>) -> Step) {
        self.points().walk(visit);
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
    ///
    /// # Errors
    ///
    /// - [`Error::Rank`] unless `k` is from 1 to the number of balls.
    /// - [`Error::Epsilon`] unless `0 ≤ eps < 1`.
    /// - [`Error::Coordinate`] if a coordinate of `query` is not finite or is past 1e150 in
    ///   magnitude.
    /// - [`Error::Memory`] if the search does not fit.
    #[inline]
    pub fn kth_nearest(&self, query: &[f64; D], k: usize, eps: f64) -> Result<Hit, Error> {
        self.points().kth_nearest(query, k, eps)
    }

    /// A proved bracket on the k-th distance, with `upper ≤ 2·lower` up to rounding. It is the
    /// bracket of [`kth_nearest`](Self::kth_nearest) at ε = 1/3.
    ///
    /// # Errors
    ///
    /// [`Error::Rank`], [`Error::Coordinate`] and [`Error::Memory`], as for `kth_nearest`.
    pub fn estimate(&self, query: &[f64; D], k: usize) -> Result<Bracket, Error> {
        self.points().estimate(query, k)
    }

    /// A k-th query that starts from a bracket of your own.
    /// The bracket is verified on the way: a wrong one costs time, and the answer is still right.
    ///
    /// # Errors
    ///
    /// [`Error::Bracket`] unless `start` has finite ends with `lower ≤ upper`, and otherwise as
    /// for [`kth_nearest`](Self::kth_nearest).
    pub fn refine(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        start: Bracket,
    ) -> Result<Hit, Error> {
        self.points().refine(query, k, eps, start)
    }

    /// The number of nodes and leaves that [`kth_nearest`](Self::kth_nearest) opens: a measure of
    /// its cost that does not depend on the machine.
    ///
    /// # Errors
    ///
    /// As for `kth_nearest`.
    pub fn query_work(&self, query: &[f64; D], k: usize, eps: f64) -> Result<usize, Error> {
        self.points().query_work(query, k, eps)
    }

    /// A count that takes in every ball within `radius`, and none beyond `(1 + delta)·radius`.
    /// `delta = 0` is exact.
    ///
    /// # Errors
    ///
    /// As for [`within`](Self::within), and [`Error::Delta`] if `delta` is negative or not finite.
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        self.range.count(query, radius, delta)
    }

    /// The `k` nearest balls, ordered by distance and then by id, without those beyond
    /// `max_distance`. Where several tie for the last places, the same ones are chosen on every
    /// run. Balls that contain the query all tie at 0, however deep inside them the query lies.
    ///
    /// # Errors
    ///
    /// [`Error::Rank`] unless `k` is from 1 to the number of balls, and otherwise as for
    /// [`within`](Self::within), with `max_distance` as the radius.
    pub fn nearest(
        &self,
        query: &[f64; D],
        k: usize,
        max_distance: Option<f64>,
    ) -> Result<Vec<Neighbor>, Error> {
        self.points().nearest(query, k, max_distance)
    }

    /// Every ball within `radius`, ordered by distance and then by id.
    ///
    /// # Errors
    ///
    /// - [`Error::Radius`] if `radius` is negative or not finite.
    /// - [`Error::Coordinate`] if a coordinate of `query` is not finite or is past 1e150 in
    ///   magnitude.
    /// - [`Error::Memory`] if the search or its result does not fit.
    pub fn within(&self, query: &[f64; D], radius: f64) -> Result<Vec<Neighbor>, Error> {
        self.range.within(query, radius)
    }

    /// Every ball at a distance from `min` to `max`, ordered by distance and then by id. Nearer
    /// balls are passed over in whole subtrees.
    ///
    /// # Errors
    ///
    /// As for [`within`](Self::within), for both distances.
    pub fn between(&self, query: &[f64; D], min: f64, max: f64) -> Result<Vec<Neighbor>, Error> {
        self.points().between(query, min, max)
    }

    /// Shows `visit` the balls of [`between`](Self::between), in an order that is the same on every
    /// run. This saves their sort.
    ///
    /// # Errors
    ///
    /// As for [`within`](Self::within), for both distances.
    pub fn for_each_between(
        &self,
        query: &[f64; D],
        min: f64,
        max: f64,
        visit: impl FnMut(Neighbor),
    ) -> Result<(), Error> {
        self.points().for_each_between(query, min, max, visit)
    }

    /// Every ball, nearest first. The search goes only as far as the balls that are taken, so this
    /// also finds the nearest that passes a test, or up to k. [`PointIndex::nearest_iter`] has an example.
    ///
    /// # Errors
    ///
    /// [`Error::Coordinate`] if a coordinate of `query` is not finite or is past 1e150 in magnitude.
    pub fn nearest_iter<'a>(
        &'a self,
        query: &[f64; D],
    ) -> Result<impl Iterator<Item = Neighbor> + use<'a, D>, Error> {
        self.points().nearest_iter(query)
    }
}

/// # Many queries at once
///
/// These methods are shorthands for a [`Batch`], which [`queries`](Self::queries) and
/// [`centers`](Self::centers) give. A batch also offers several k at once, means, pairs, other
/// metrics, weights and flat results. In either form, one bad query fails the whole call.
impl<const D: usize> BallIndex<D> {
    /// [`kth_nearest`](Self::kth_nearest) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for `kth_nearest`.
    pub fn kth_nearest_batch(
        &self,
        queries: &[[f64; D]],
        k: usize,
        eps: f64,
    ) -> Result<Vec<Hit>, Error> {
        self.points().kth_nearest_batch(queries, k, eps)
    }

    /// [`count`](Self::count) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for `count`.
    pub fn count_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
        delta: f64,
    ) -> Result<Vec<usize>, Error> {
        self.range.count_batch(queries, radius, delta)
    }

    /// [`nearest`](Self::nearest) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for `nearest`.
    pub fn nearest_batch(
        &self,
        queries: &[[f64; D]],
        k: usize,
        max_distance: Option<f64>,
    ) -> Result<Vec<Vec<Neighbor>>, Error> {
        self.points().nearest_batch(queries, k, max_distance)
    }

    /// [`within`](Self::within) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for `within`.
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
