//! The convex sets that grids approximate.

use crate::aabb::{Aabb, distance};

/// A bounded convex set.
pub trait Shape<const D: usize> {
    /// A box that holds the set.
    fn bounds(&self) -> Aabb<D>;

    /// The greatest distance between two points of the set.
    fn diameter(&self) -> f64;

    /// The least distance from the set to `other`: 0 if they meet. It must not grow when `other`
    /// does.
    fn distance_to(&self, other: &Aabb<D>) -> f64;
}

impl<const D: usize> Shape<D> for Aabb<D> {
    fn bounds(&self) -> Aabb<D> {
        *self
    }

    fn diameter(&self) -> f64 {
        distance(&self.min, &self.max)
    }

    fn distance_to(&self, other: &Aabb<D>) -> f64 {
        self.gap(other)
    }
}
