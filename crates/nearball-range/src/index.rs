//! [`RangeIndex`], which gives a [`PointIndex`] of centres and radii an interface in terms of
//! balls.

use nearball_points::{Error, Neighbor, PointIndex};
use nearball_quadtree::Ball;

/// A static set of balls, for range queries.
///
/// It takes O(n) space and O(n log n) time to build. A ball's id is its position in the input.
///
/// ```
/// use nearball_range::{Ball, RangeIndex};
///
/// let index = RangeIndex::new(&[Ball::new([0.0, 0.0], 1.0), Ball::new([5.0, 0.0], 2.0)])?;
/// let near = index.within(&[2.5, 0.0], 1.0)?;
/// assert_eq!((near.len(), near[0].id, near[0].distance), (1, 1, 0.5));
/// # Ok::<(), nearball_range::Error>(())
/// ```
///
/// # Which index to take
///
/// Take `RangeIndex` if you have balls and need only counts, lists within a radius, large balls or
/// the overlap check. For k-th nearest queries as well, take `BallIndex` from `nearball-search`.
/// For bare points, take [`PointIndex`]. All three hold the same tree, so a query that they share
/// has the same answer and the same cost in each.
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
    /// Indexes `balls`, which may overlap.
    ///
    /// # Errors
    ///
    /// - [`Error::Coordinate`] or [`Error::Radius`] for a number that is not finite or is past
    ///   1e150 in magnitude, or for a negative radius.
    /// - [`Error::Dimension`] unless `D` is from 1 to 6.
    /// - [`Error::TooMany`] for more than 2³¹ − 1 balls.
    /// - [`Error::Memory`] if the index does not fit.
    pub fn new(balls: &[Ball<D>]) -> Result<Self, Error> {
        Self::periodic(balls, [None; D])
    }

    /// Indexes `balls` in a box that repeats along each axis that has a period. Centres and queries
    /// are wrapped into `0..period`, and each ball counts once, at its nearest image.
    ///
    /// # Errors
    ///
    /// [`Error::Period`] unless each period is above 0 and at most 1e150, and otherwise as for
    /// [`new`](Self::new).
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
    /// `delta = 0` is exact. The count is δ-monotonic: it is never less than the count at
    /// `radius / (1 + delta)`.
    ///
    /// # Errors
    ///
    /// [`Error::Delta`] if `delta` is negative or not finite, and otherwise as for
    /// [`within`](Self::within).
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        self.centers.count(query, radius, delta)
    }

    /// Every ball within `radius`, ordered by distance and then by id.
    ///
    /// # Errors
    ///
    /// - [`Error::Coordinate`] if a coordinate of `query` is not finite or is past 1e150 in
    ///   magnitude.
    /// - [`Error::Radius`] if `radius` is negative or not finite.
    /// - [`Error::Memory`] if the search or its result does not fit.
    pub fn within(&self, query: &[f64; D], radius: f64) -> Result<Vec<Neighbor>, Error> {
        self.centers.within(query, radius)
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.centers.memory_usage()
    }
}

/// # Many queries at once
///
/// These methods are shorthands for a [`Batch`](nearball_points::Batch), which
/// `index.as_points().queries(points)` gives. A batch also offers a radius for each query, other
/// metrics, weights and flat results.
impl<const D: usize> RangeIndex<D> {
    /// [`count`](Self::count) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for [`count`](Self::count). One bad query fails the whole call.
    pub fn count_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
        delta: f64,
    ) -> Result<Vec<usize>, Error> {
        self.centers.count_batch(queries, radius, delta)
    }

    /// [`within`](Self::within) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for [`within`](Self::within). One bad query fails the whole call.
    pub fn within_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
    ) -> Result<Vec<Vec<Neighbor>>, Error> {
        self.centers.within_batch(queries, radius)
    }
}
