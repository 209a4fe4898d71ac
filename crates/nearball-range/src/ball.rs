//! The ball.

use nearball_quadtree::{Aabb, Shape, distance};

/// A closed ball. An index checks the numbers when it is built.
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

    /// The distance from `query` to the ball, 0 inside it. Every search gives these same bits.
    #[inline]
    pub fn distance(&self, query: &[f64; D]) -> f64 {
        (distance(query, &self.center) - self.radius).max(0.0)
    }
}

impl<const D: usize> From<([f64; D], f64)> for Ball<D> {
    fn from((center, radius): ([f64; D], f64)) -> Self {
        Self::new(center, radius)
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
}
