//! [`Ball`]: a shape to search with, and the input of every index of balls.

use crate::aabb::{Aabb, distance, sqrt, squared_distance};
use crate::shape::Shape;

/// A closed ball. Its centre and radius are checked only when an index is built from it.
///
/// ```
/// use nearball_quadtree::Ball;
///
/// let ball = Ball::new([0.0, 0.0], 1.0);
/// assert_eq!(ball.distance(&[3.0, 4.0]), 4.0);
/// assert_eq!(ball.distance(&[0.5, 0.0]), 0.0);
///
/// // An array of `f64` or `f32` converts to a point.
/// assert_eq!(Ball { radius: 1.0, ..Ball::from([0.0_f32, 0.0]) }, ball);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ball<const D: usize> {
    /// The centre.
    pub center: [f64; D],
    /// The radius: 0 for a point.
    pub radius: f64,
}

impl<const D: usize> Ball<D> {
    /// The ball with this centre and radius.
    pub const fn new(center: [f64; D], radius: f64) -> Self {
        Self { center, radius }
    }

    /// The ball of radius 0.
    pub const fn point(center: [f64; D]) -> Self {
        Self::new(center, 0.0)
    }

    /// The distance from `query` to the ball, 0 inside it. A Euclidean search in open space reports
    /// exactly this value.
    #[inline]
    pub fn distance(&self, query: &[f64; D]) -> f64 {
        (distance(query, &self.center) - self.radius).max(0.0)
    }

    /// Whether the [`distance`] from the centre to `point` is at most the radius. It takes the root only
    /// where rounding could decide that.
    #[inline]
    fn holds(&self, point: &[f64; D]) -> bool {
        let (square, limit) =
            (squared_distance(point, &self.center), self.radius * self.radius.abs());
        let is_clear = (square - limit).abs() > 8.0 * f64::EPSILON * limit + f64::MIN_POSITIVE;
        if is_clear { square < limit } else { is_root_at_most(square, self.radius) }
    }
}

#[cold]
fn is_root_at_most(square: f64, radius: f64) -> bool {
    sqrt(square) <= radius
}

impl<const D: usize> From<([f64; D], f64)> for Ball<D> {
    fn from((center, radius): ([f64; D], f64)) -> Self {
        Self::new(center, radius)
    }
}

impl<const D: usize> From<[f64; D]> for Ball<D> {
    fn from(point: [f64; D]) -> Self {
        Self::point(point)
    }
}

// A pair of `f32` centre and radius has no such conversion. With a second kind of pair, callers who
// leave the type of its numbers to be inferred would no longer compile.
impl<const D: usize> From<[f32; D]> for Ball<D> {
    fn from(point: [f32; D]) -> Self {
        Self::point(point.map(f64::from))
    }
}

impl<const D: usize> Shape<D> for Ball<D> {
    fn bounds(&self) -> Aabb<D> {
        Aabb::around(&self.center, self.radius)
    }

    fn diameter(&self) -> f64 {
        2.0 * self.radius
    }

    fn distance_to(&self, other: &Aabb<D>) -> f64 {
        (other.nearest_distance(&self.center) - self.radius).max(0.0)
    }

    #[inline]
    fn meets_box(&self, other: &Aabb<D>) -> bool {
        self.holds(&other.nearest_point(&self.center))
    }

    #[inline]
    fn holds_box(&self, other: &Aabb<D>) -> bool {
        // Most boxes that a search asks about are wider than the ball, which is quicker to see.
        (0..D).all(|axis| other.max[axis] - other.min[axis] <= self.diameter())
            && other.farthest_distance(&self.center) <= self.radius
    }
}
