//! [`Shape`], the trait of the convex sets that a grid can cover and a tree can be searched with.

use crate::aabb::{Aabb, distance};

/// A bounded convex set.
pub trait Shape<const D: usize> {
    /// A box that holds the set.
    fn bounds(&self) -> Aabb<D>;

    /// The greatest distance between two points of the set.
    fn diameter(&self) -> f64;

    /// The least distance from the set to `other`: 0 if they meet. Enlarging `other` must never
    /// increase the result, even by rounding.
    fn distance_to(&self, other: &Aabb<D>) -> f64;

    /// Whether the set has a point in `other`, which may be a single point. A search of a tree
    /// asks only this and [`holds_box`](Self::holds_box), so it can pay to write a quicker test.
    #[inline]
    fn meets_box(&self, other: &Aabb<D>) -> bool {
        self.distance_to(other) <= 0.0
    }

    /// Whether all of `other` is known to lie in the set. A search then need not test the points
    /// in it. `false` is always a valid answer.
    #[inline]
    fn holds_box(&self, _other: &Aabb<D>) -> bool {
        false
    }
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

    #[inline]
    fn meets_box(&self, other: &Aabb<D>) -> bool {
        all_at_most(&self.min, &other.max)
            & all_at_most(&other.min, &self.max)
            & all_at_most(&self.min, &self.max)
    }

    #[inline]
    fn holds_box(&self, other: &Aabb<D>) -> bool {
        all_at_most(&self.min, &other.min) & all_at_most(&other.max, &self.max)
    }
}

/// Whether `low` is at most `high` on every axis. It does not stop early, since that branch could not be predicted.
#[inline]
fn all_at_most<const D: usize>(low: &[f64; D], high: &[f64; D]) -> bool {
    (0..D).fold(true, |all, axis| all & (low[axis] <= high[axis]))
}
