//! Open space, or a box that repeats along some axes.

use std::array::from_fn;

use nearball_quadtree::{Aabb, distance};

/// The period of each axis, infinite where it is open. At least one is finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Periods<const D: usize>(pub [f64; D]);

impl<const D: usize> Periods<D> {
    /// The image of `point` in `0..period`. Out of line, or each kernel would have a copy.
    #[inline(never)]
    pub fn wrap(&self, point: &[f64; D]) -> [f64; D] {
        from_fn(|axis| {
            let (x, period) = (point[axis], self.0[axis]);
            if period.is_infinite() || (0.0..period).contains(&x) {
                return x;
            }
            // Just below 0, the remainder rounds up to the period itself.
            Some(x.rem_euclid(period)).filter(|&wrapped| wrapped < period).unwrap_or(0.0)
        })
    }

    /// Whether no point of one box is nearer to a point of the other the way round.
    #[inline(always)]
    pub(crate) fn are_direct(&self, a: &Aabb<D>, b: &Aabb<D>) -> bool {
        let is_short = |offset: f64, axis: usize| 2.0 * offset <= self.0[axis];
        (0..D).fold(true, |all, i| {
            all & is_short(a.max[i] - b.min[i], i) & is_short(b.max[i] - a.min[i], i)
        })
    }

    /// The distance between the nearest images of two wrapped points.
    pub fn distance(&self, a: &[f64; D], b: &[f64; D]) -> f64 {
        let direct: [f64; D] = from_fn(|axis| (a[axis] - b[axis]).abs());
        distance(&from_fn(|axis| direct[axis].min(self.0[axis] - direct[axis])), &[0.0; D])
    }
}
