//! The near rule (Lemma 6.2): over a cell that is small against the function's value, that value cannot change by much.
//!
//! A bracket on the function at the cell's centre therefore gives a [`Window`] of distances that are valid all over the
//! cell. A field takes a number from the window, and a diagram looks for [a ball](super::witnesses) whose distance stays in it.

use nearball_quadtree::Aabb;
use nearball_search::Bracket;

use super::request::Request;
use crate::domain::{Patch, ROUNDING};
use crate::summary::Structure;

/// A bound on what a computed distance can lose when its squares underflow.
pub(super) const UNDERFLOW: f64 = 1e-160;
/// A field proves its cells at this share of the largest size that could pass. Smaller cells have
/// wider windows, which merge better, and they take longer to prove.
const FIELD_SIZE_SHARE: f64 = 0.9;
/// The relative spacing of a field's values is about ε divided by this number. A finer spacing
/// fits more of the narrow windows, and gives the file more distinct values.
const VALUES_PER_EPS: f64 = 8.0;
/// A bracket from a larger block is close enough to judge a block's size if its lower end is over this share of its
/// upper end. A lower share saves searches, and makes the choice between a split and a tight search poorer.
const MIN_CLOSE_RATIO: f64 = 0.4;

/// The distances that are within `1 ± ε` of the function at every query in a cell. The window
/// is empty if `nearest` is greater than `farthest`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub(super) nearest: f64,
    pub(super) farthest: f64,
}

impl Window {
    /// The window of a cell in which the function stays from `least` to `greatest`.
    pub(super) fn new(least: f64, greatest: f64, eps: f64) -> Self {
        Self { nearest: (1.0 - eps) * greatest, farthest: (1.0 + eps) * least }
    }

    /// The window of the union of two cells.
    pub(super) fn intersection(self, other: Self) -> Self {
        Self {
            nearest: self.nearest.max(other.nearest),
            farthest: self.farthest.min(other.farthest),
        }
    }

    /// The middle of the window, rounded to a few binary digits so that many cells share each
    /// value. There is none if the rounded number lies outside the window.
    pub(super) fn round_value(self, eps: f64) -> Option<f64> {
        let kept_digits = ((VALUES_PER_EPS / eps) as u64).ilog2().min(52);
        let step = 1_u64 << (52 - kept_digits);
        let middle = self.nearest.midpoint(self.farthest).max(0.0).abs().to_bits();
        let value = f64::from_bits((middle + step / 2) / step * step);
        (self.nearest <= value && value <= self.farthest).then_some(value)
    }
}

/// The radius of `patch` with margins for rounding, for a function of at most `upper` at its centre.
pub(super) fn rounded_drift<const D: usize>(
    patch: &Patch<D>,
    upper: f64,
    absolute_error: f64,
) -> f64 {
    let underflow = if patch.radius > 0.0 { UNDERFLOW } else { 0.0 };
    patch.radius + 2.0 * ROUNDING * (upper + patch.radius) + absolute_error + underflow
}

/// Whether a bracket is narrow enough to judge a block's size by.
pub(super) fn is_close(bracket: &Bracket) -> bool {
    bracket.lower > MIN_CLOSE_RATIO * bracket.upper
}

/// Whether `patch` is over `share` of the largest size that the near rule could prove, if the function has this `value`
/// at its centre. No proof rests on this test.
pub(super) fn is_too_large<const D: usize>(
    request: &Request<'_, D>,
    patch: &Patch<D>,
    share: f64,
    value: f64,
) -> bool {
    let reach = match request.structure {
        // The distance to a witness changes too, by at least half the shortest side.
        Structure::Diagram => patch.radius + shortest_side(&patch.bounds) / 2.0,
        Structure::Field => patch.radius / FIELD_SIZE_SHARE,
    };
    reach > share * request.eps * value
}

pub(super) fn shortest_side<const D: usize>(bounds: &Aabb<D>) -> f64 {
    (0..D).map(|axis| bounds.max[axis] - bounds.min[axis]).fold(f64::INFINITY, f64::min)
}
