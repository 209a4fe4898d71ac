//! The near rule (Lemma 6.2): over a cell that is small against the k-th distance, neither that
//! distance nor the distance to any one ball can change by much.
//!
//! A bracket on the k-th distance at the cell's centre therefore gives a [`Window`] of distances
//! that are valid all over the cell. A diagram looks for a ball whose distance stays in the window,
//! and a field takes a number from the window.

use nearball_points::{Neighbor, PointIndex, Step};
use nearball_quadtree::{Aabb, Shape};
use nearball_search::{Ball, Bracket};

use super::{ROUNDING, Request};
use crate::error::Error;
use crate::summary::Structure;

/// A bound on what a computed distance can lose when its squares underflow.
const UNDERFLOW: f64 = 1e-160;
/// A field proves its cells at this share of the largest size that could pass. Smaller cells have
/// wider windows, which merge better, and they take longer to prove.
const FIELD_SIZE_SHARE: f64 = 0.9;
/// The relative spacing of a field's values is about ε divided by this number. A finer spacing
/// fits more of the narrow windows, and gives the file more distinct values.
const VALUES_PER_EPS: f64 = 8.0;
/// A ball is a *giant* if its radius exceeds this multiple of `ε · r`, where `r` is about twice the
/// cell's k-th distance. One margin for rounding covers all smaller balls, and takes under a
/// millionth of `ε · r` from the window. A lower number would measure more balls one by one.
const GIANT_RADIUS: f64 = 1e8;

/// The distances that are within `1 ± ε` of the k-th distance of every query in a cell. The window
/// is empty if `nearest` is greater than `farthest`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    nearest: f64,
    farthest: f64,
}

impl Window {
    /// The window of the cell `bounds`, from a bracket on the k-th distance of its centre.
    pub(super) fn new<const D: usize>(
        request: &Request<'_, D>,
        bounds: &Aabb<D>,
        kth: Bracket,
    ) -> Self {
        let drift = drift(request, bounds, kth.upper);
        Self {
            nearest: (1.0 - request.eps) * (kth.upper + drift),
            farthest: (1.0 + request.eps) * (kth.lower - drift),
        }
    }

    /// The window of the union of two cells.
    pub(super) fn intersection(self, other: Self) -> Self {
        Self {
            nearest: self.nearest.max(other.nearest),
            farthest: self.farthest.min(other.farthest),
        }
    }

    /// Whether the distance to `ball` stays in the window all over `bounds`.
    pub(super) fn admits<const D: usize>(self, bounds: &Aabb<D>, ball: &Ball<D>) -> bool {
        let [low, high] = distance_range(bounds, ball);
        self.nearest <= low && high <= self.farthest
    }

    /// The lowest id in `candidates` of a ball that the window admits. Taking the lowest makes
    /// neighbouring cells choose the same witness, so that the file stores fewer of them.
    pub(super) fn first_admitted<const D: usize>(
        self,
        bounds: &Aabb<D>,
        candidates: &PointIndex<D>,
    ) -> Result<Option<usize>, Error> {
        // Over the cell, a distance moves at least this far each way from its value at the centre.
        let margin = shortest_side(bounds) / 2.0;
        let (min, max) = (self.nearest + margin, self.farthest - margin);
        if min > max {
            return Ok(None);
        }
        let mut first = None;
        let consider = |Neighbor { id, .. }| {
            if first.is_none_or(|first| id < first)
                && candidates.get(id).is_some_and(|ball| self.admits(bounds, &ball.into()))
            {
                first = Some(id);
            }
        };
        candidates.for_each_between(&bounds.center(), min, max, consider)?;
        Ok(first)
    }

    /// The middle of the window, rounded to a few binary digits so that many cells share each
    /// value. There is none if the rounded number lies outside the window.
    pub(super) fn round_value(self, eps: f64) -> Option<f64> {
        let kept_digits = ((VALUES_PER_EPS / eps) as u64).ilog2().min(52);
        let step = 1_u64 << (52 - kept_digits);
        let middle = self.nearest.midpoint(self.farthest).max(0.0).to_bits();
        let value = f64::from_bits((middle + step / 2) / step * step);
        (self.nearest <= value && value <= self.farthest).then_some(value)
    }
}

/// Whether the block `bounds` is over `share` of the largest size that the near rule could prove,
/// if the k-th distance of its centre is `kth_distance`. No proof rests on this test.
pub(super) fn is_too_large<const D: usize>(
    request: &Request<'_, D>,
    bounds: &Aabb<D>,
    share: f64,
    kth_distance: f64,
) -> bool {
    let span = match request.structure {
        // The distance to a witness changes too, by at least the shortest side.
        Structure::Diagram => bounds.diameter() + shortest_side(bounds),
        Structure::Field => bounds.diameter() / FIELD_SIZE_SHARE,
    };
    span > 2.0 * share * request.eps * kth_distance
}

fn shortest_side<const D: usize>(bounds: &Aabb<D>) -> f64 {
    (0..D).map(|axis| bounds.max[axis] - bounds.min[axis]).fold(f64::INFINITY, f64::min)
}

/// The least and the greatest distance, as `f64` computes it, from a point of `bounds` to `ball`.
fn distance_range<const D: usize>(bounds: &Aabb<D>, ball: &Ball<D>) -> [f64; 2] {
    let to_center = [bounds.nearest_distance(&ball.center), bounds.farthest_distance(&ball.center)];
    to_center.map(|distance| (distance - ball.radius).max(0.0))
}

/// How far the k-th distance, as `f64` computes it, can move between the centre of `bounds` and
/// any other point of `bounds`. At the centre, the k-th distance is at most `upper`.
///
/// In exact arithmetic this is the half diagonal (Observation 2.2). Rounding adds an error in
/// proportion to the distance to a ball's centre, so giant balls are measured one by one.
fn drift<const D: usize>(request: &Request<'_, D>, bounds: &Aabb<D>, upper: f64) -> f64 {
    let center = bounds.center();
    let half_diagonal = bounds.farthest_distance(&center);
    if half_diagonal == 0.0 {
        return 0.0;
    }
    // A ball further than this from the whole cell cannot change a window that is not empty.
    let relevant_distance = 2.0 * (upper + half_diagonal);
    let giant_radius = GIANT_RADIUS * request.eps * relevant_distance;
    let mut drift = half_diagonal + ROUNDING * (relevant_distance + giant_radius) + UNDERFLOW;
    request.index.as_range().as_points().walk(|group| {
        if group.max_radius <= giant_radius
            || bounds.distance_to(&group.centers) - group.max_radius > relevant_distance
        {
            return Step::Skip;
        }
        if group.id.is_some() {
            let ball = Ball::new(group.centers.min, group.max_radius);
            let ([low, high], at_center) = (distance_range(bounds, &ball), ball.distance(&center));
            drift =
                drift.max((at_center - low).max(high - at_center) + ROUNDING * relevant_distance);
        }
        Step::Open
    });
    drift
}
