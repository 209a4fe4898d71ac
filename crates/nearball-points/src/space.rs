//! Open space, or a box that repeats along some axes.

use std::array::from_fn;

use nearball_quadtree::{MAX_MAGNITUDE, distance};

use crate::error::Error;

/// The period of each axis, infinite where it is open. At least one is finite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Periods<const D: usize>(pub(crate) [f64; D]);

impl<const D: usize> Periods<D> {
    /// None if every axis is open.
    pub(crate) fn new(periods: [Option<f64>; D]) -> Result<Option<Self>, Error> {
        for (axis, period) in periods.into_iter().enumerate() {
            if let Some(period) =
                period.filter(|&period| !(0.0 < period && period <= MAX_MAGNITUDE))
            {
                return Err(Error::Period { axis, period });
            }
        }
        let all = Self(periods.map(|period| period.unwrap_or(f64::INFINITY)));
        Ok(periods.iter().any(Option::is_some).then_some(all))
    }

    /// The image of `point` in `0..period`.
    pub(crate) fn wrap(&self, point: &[f64; D]) -> [f64; D] {
        from_fn(|axis| {
            let (x, period) = (point[axis], self.0[axis]);
            if period.is_infinite() || (0.0..period).contains(&x) {
                return x;
            }
            // Just below 0, the remainder rounds up to the period itself.
            Some(x.rem_euclid(period)).filter(|&wrapped| wrapped < period).unwrap_or(0.0)
        })
    }

    /// The distance between the nearest images of two wrapped points.
    pub(crate) fn distance(&self, a: &[f64; D], b: &[f64; D]) -> f64 {
        let direct: [f64; D] = from_fn(|axis| (a[axis] - b[axis]).abs());
        distance(&from_fn(|axis| direct[axis].min(self.0[axis] - direct[axis])), &[0.0; D])
    }
}
