//! A function of the caller's own, with checks on all that it gives.

use nearball_points::internal::Point;
use nearball_quadtree::{Aabb, NumberFault};
use nearball_search::{Ball, Bracket};

use super::{Measurement, Target};
use crate::answers::MAX_DISTANCE;
use crate::build::far::FarRule;
use crate::build::near::rounded_drift;
use crate::domain::{Patch, ROUNDING, resized};
use crate::error::Error;
use crate::function::RobustDistance;

/// Two brackets contradict each other if they miss by more than this share, which is far above any rounding.
const CONTRADICTION: f64 = 1e-9;

pub(in crate::build) struct Own<'a, const D: usize> {
    pub(in crate::build) function: &'a dyn RobustDistance<D>,
    pub(in crate::build) eps: f64,
}

impl<const D: usize> Target<D> for Own<'_, D> {
    fn measure(
        &self,
        point: &Point,
        eps: f64,
        expected: Option<Bracket>,
    ) -> Result<Measurement, Error> {
        let bracket = self.function.bracket(&resized(point), eps)?;
        let Bracket { lower, upper, .. } = bracket;
        let contradicts = |other: Bracket| {
            (lower - other.upper).max(other.lower - upper) > CONTRADICTION * other.upper
        };
        let defect = if !(0.0 <= lower && lower <= upper && upper <= MAX_DISTANCE) {
            "gives a bracket that is negative, out of order, not finite or far past 1e150"
        } else if expected.is_some_and(contradicts) {
            "changes faster than its argument moves"
        } else {
            return Ok(Measurement { bracket, ball: None });
        };
        Err(Error::Function { point: point[..D].to_vec(), defect })
    }

    fn drift(&self, patch: &Patch<D>, upper: f64) -> f64 {
        rounded_drift(patch, upper, 0.0)
    }

    fn far_rule(&self, patch: &Patch<D>) -> Result<Option<FarRule>, Error> {
        let rule = |ball: Ball<D>| FarRule {
            center: resized(&ball.center),
            inner_radius: ball.radius * (1.0 + ROUNDING),
            witness: None,
        };
        Ok(own_far_ball(self.function, &patch.bounds, self.eps)?.map(rule))
    }
}

/// The ball of the function's far rule in `block`, for an ε that leaves room for the rounding of the distance to its centre.
pub(in crate::build) fn own_far_ball<const D: usize>(
    function: &dyn RobustDistance<D>,
    block: &Aabb<D>,
    eps: f64,
) -> Result<Option<Ball<D>>, Error> {
    match function.far_rule(block, (eps - ROUNDING).max(eps / 2.0))? {
        Some(ball)
            if NumberFault::check_point(&ball.center).is_err()
                || !(0.0..).contains(&ball.radius) =>
        {
            let defect = "gives a far rule whose centre or radius is not valid";
            Err(Error::Function { point: block.center().to_vec(), defect })
        }
        ball => Ok(ball),
    }
}
