//! The near rule (Lemma 6.2): over a small cell, neither the k-th distance nor a ball's own can
//! move far.

use nearball_points::{Neighbor, PointIndex, Step};
use nearball_quadtree::{Aabb, Shape};
use nearball_search::{Ball, Bracket};

use super::{Job, ROUNDING};
use crate::summary::Product;

/// More than a distance can lose to underflow.
const UNDERFLOW: f64 = 1e-160;

/// A field proves cells at this share of the largest size that could pass. Their windows are then
/// wide enough to merge.
const FINENESS: f64 = 0.9;

/// The distances that are valid for every query in a cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    nearest: f64,
    farthest: f64,
}

impl Window {
    /// The window of the cell `bounds`, from a bracket on the k-th distance of its centre.
    pub(super) fn new<const D: usize>(job: &Job<'_, D>, bounds: &Aabb<D>, kth: Bracket) -> Self {
        let drift = drift(job, bounds, kth.upper);
        Self {
            nearest: (1.0 - job.eps) * (kth.upper + drift),
            farthest: (1.0 + job.eps) * (kth.lower - drift),
        }
    }

    /// The window of two cells together.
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

    /// The first ball of `pool` that the window admits. Always taking the first is what makes
    /// neighbouring cells share their witnesses.
    pub(super) fn first_admitted<const D: usize>(
        self,
        bounds: &Aabb<D>,
        pool: &PointIndex<D>,
    ) -> Option<usize> {
        // Over the cell, a distance moves at least this far each way from its value at the centre.
        let margin = shortest_side(bounds) / 2.0;
        let (min, max) = (self.nearest + margin, self.farthest - margin);
        if min > max {
            return None;
        }
        let mut first = None;
        let consider = |Neighbor { id, .. }| {
            if first.is_none_or(|first| id < first)
                && pool.get(id).is_some_and(|ball| self.admits(bounds, &ball.into()))
            {
                first = Some(id);
            }
        };
        pool.for_each_between(&bounds.center(), min, max, consider).ok()?;
        first
    }

    /// A distance in the window, near its middle, from a scale whose steps are about `eps / 8` of
    /// its values. Many cells then share each one.
    pub(super) fn value(self, eps: f64) -> Option<f64> {
        let kept_digits = ((8.0 / eps) as u64).ilog2().min(52);
        let step = 1_u64 << (52 - kept_digits);
        let middle = self.nearest.midpoint(self.farthest).max(0.0).to_bits();
        let value = f64::from_bits((middle + step / 2) / step * step);
        (self.nearest <= value && value <= self.farthest).then_some(value)
    }
}

/// Whether a cell is too large to be worth a proof, if the k-th distance of its centre is at most
/// `upper` and it may take `share` of ε. This only saves or postpones a search.
pub(super) fn is_too_large<const D: usize>(
    job: &Job<'_, D>,
    bounds: &Aabb<D>,
    share: f64,
    upper: f64,
) -> bool {
    let span = match job.product {
        // A witness's distance drifts too.
        Product::Diagram => bounds.diameter() + shortest_side(bounds),
        Product::Field => bounds.diameter() / FINENESS,
    };
    span > 2.0 * share * job.eps * upper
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
/// any other of its points. At the centre it is at most `upper`.
///
/// In exact arithmetic this is the half diagonal (Observation 2.2). Rounding adds an error in
/// proportion to the distance to a ball's centre, so giant balls are measured one by one.
fn drift<const D: usize>(job: &Job<'_, D>, bounds: &Aabb<D>, upper: f64) -> f64 {
    let center = bounds.center();
    let half_diagonal = bounds.farthest_distance(&center);
    if half_diagonal == 0.0 {
        return 0.0;
    }
    // A ball further than this from the whole cell cannot change a window that is not empty.
    let relevant = 2.0 * (upper + half_diagonal);
    let giant = 1e8 * job.eps * relevant;
    let mut drift = half_diagonal + ROUNDING * (relevant + giant) + UNDERFLOW;
    job.index.as_range().as_points().walk(|group| {
        if group.max_radius <= giant
            || bounds.distance_to(&group.centers) - group.max_radius > relevant
        {
            return Step::Skip;
        }
        if group.id.is_some() {
            let ball = Ball::new(group.centers.min, group.max_radius);
            let ([low, high], at_center) = (distance_range(bounds, &ball), ball.distance(&center));
            drift = drift.max((at_center - low).max(high - at_center) + ROUNDING * relevant);
        }
        Step::Open
    });
    drift
}
