//! The function of a build, as the [prover](super::prover) sees it. The prover is the same for all three kinds.
//!
//! - [`Clustered`] is the plain k-th distance, with the paper's clusters.
//! - [`Searched`] is any other stock function.
//! - [`Own`] is the caller's [`RobustDistance`](crate::RobustDistance).

mod clustered;
mod own;
mod searched;

use nearball_points::internal::Point;
use nearball_search::Bracket;

use super::far::FarRule;
use crate::domain::Patch;
use crate::error::Error;

pub(super) use clustered::Clustered;
pub(super) use own::{Own, own_far_ball};
pub(super) use searched::Searched;

/// The function at one point.
#[derive(Clone, Copy)]
pub(super) struct Measurement {
    pub(super) bracket: Bracket,
    /// The id of a ball whose distance is in the bracket, for a diagram to use.
    pub(super) ball: Option<usize>,
}

pub(super) trait Target<const D: usize>: Sync {
    /// A bracket whose ends are within about `1 ± eps` of the function. `expected` is a bracket that follows from earlier ones.
    fn measure(
        &self,
        point: &Point,
        eps: f64,
        expected: Option<Bracket>,
    ) -> Result<Measurement, Error>;

    /// How far the function, as `f64` computes it, can move between the centre of `patch` and any other of its queries. At
    /// the centre, it is at most `upper`. In exact arithmetic this is the patch's radius (Observation 2.2).
    fn drift(&self, patch: &Patch<D>, upper: f64) -> f64;

    /// A far rule that holds in `patch`, if one is found.
    fn far_rule(&self, patch: &Patch<D>) -> Result<Option<FarRule>, Error>;

    /// An upper bound on the function that costs no search. No proof rests on it.
    fn upper_bound(&self, _: &Point) -> f64 {
        f64::INFINITY
    }
}
