//! A periodic box: a space that repeats along some axes, so that a distance may wrap around.

use std::array::from_fn;

use nearball_quadtree::{Aabb, distance};

use crate::lanes::Lanes;

/// The period of each axis, which is infinite for an axis that does not repeat. At least one period
/// is finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Periods<const D: usize>(pub [f64; D]);

impl<const D: usize> Periods<D> {
    /// The image of `point` with each periodic coordinate in `0..period`. It is kept out of line,
    /// or each kernel would have a copy.
    #[inline(never)]
    pub fn wrap(&self, point: &[f64; D]) -> [f64; D] {
        from_fn(|axis| {
            let (x, period) = (point[axis], self.0[axis]);
            if period.is_infinite() || (0.0..period).contains(&x) {
                return x;
            }
            // For `x` just below 0, the remainder rounds up to the period itself.
            Some(x.rem_euclid(period)).filter(|&wrapped| wrapped < period).unwrap_or(0.0)
        })
    }

    /// The difference between two wrapped coordinates, taken the shorter way round, with its sign.
    #[inline]
    pub(crate) fn shortest(&self, axis: usize, offset: f64) -> f64 {
        let period = self.0[axis];
        if offset.abs() > 0.5 * period { offset - period.copysign(offset) } else { offset }
    }

    /// [`Self::shortest`] in each lane.
    #[inline(always)]
    pub(crate) fn shortest_lanes<L: Lanes>(
        &self,
        l: L,
        axis: usize,
        offsets: L::Vector,
    ) -> L::Vector {
        let (period, half) = (l.splat(self.0[axis]), 0.5 * self.0[axis]);
        let (above, below) = (l.lt(l.splat(half), offsets), l.lt(offsets, l.splat(-half)));
        l.add(l.sub(offsets, l.keep(above, period)), l.keep(below, period))
    }

    /// Whether the distances between two boxes need no wrapping: along each axis, no two of their
    /// points are more than half a period apart.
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
