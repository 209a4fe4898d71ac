//! The far rule (Lemma 6.6): seen from far enough, any ball of a tight group of k balls is about as
//! near as the k-th nearest.
//!
//! Write `b(w, X)` for the ball of radius `X` around an anchor's centre `w`. Let `b(w, X)` hold the
//! witness and meet k balls. The *stragglers* are the balls that meet `b(w, 2R)` and are not inside `b(w, X)`; let there be
//! fewer than k. For a query at a distance `ρ ≤ R` from `w`, the witness's distance and the k-th
//! distance both lie in `ρ ± X`. So they are within `1 ± ε` of each other from `ρ = X(2 + ε)/ε` on.
//! A field answers with `ρ` itself, which is valid from `ρ = X(1 + ε)/ε` on. A straggler lowers a mean, so a mean allows
//! only a small share of k.
//!
//! The rule thus holds in an annulus around `w`, and one cell with a hole can span any number of scales. Each block
//! takes `R` from its own extent and bisects for the least `X`, so no scale is skipped. The bound on the size rests on that.

use nearball_engine::Isolation;
use nearball_points::internal::{Point, Searcher};

use super::request::{Request, Stock};
use crate::domain::{Domain, Patch, ROUNDING};
use crate::error::Error;
use crate::summary::Structure;

/// The share of ε that a mean gives up to its stragglers. A larger share allows more of them, and moves the rule outward.
const STRAGGLERS_SHARE_OF_EPS: f64 = 0.25;
/// A bound on the relative rounding error of a sum of weights, each of up to 2³¹ terms.
const WEIGHT_ROUNDING: f64 = 1e-6;
/// The bisection ends when the bits of its two radii differ by this, which is a factor of at most 1.25.
const BISECTION_BITS: u64 = 1 << 50;

/// A place around which the far rule may hold.
pub(super) struct Anchor {
    pub(super) center: Point,
    /// No smaller `X` is tried. In a diagram, a ball of this radius holds the witness.
    pub(super) radius: f64,
    /// In a diagram, the id of the ball that far cells answer with.
    pub(super) witness: Option<u32>,
}

/// A proof for the queries of a patch that are at least `inner_radius` from `center`. They may answer with the `witness`,
/// or else with the distance to `center`.
pub(super) struct FarRule {
    pub(super) center: Point,
    pub(super) inner_radius: f64,
    pub(super) witness: Option<u32>,
}

/// Proves the far rule for a stock function.
pub(super) struct FarTest<'a, const D: usize> {
    searcher: Searcher<'a>,
    domain: Domain<D>,
    k: f64,
    max_stragglers: f64,
    /// The least `ρ` at which the rule holds, in units of `X`, with margins for rounding.
    factor: f64,
}

impl<'a, const D: usize> FarTest<'a, D> {
    pub(super) fn new(request: &Request<'a, D>, stock: &Stock<'a, D>) -> Result<Self, Error> {
        let (k, mut eps) = (stock.k(), request.eps - 4.0 * ROUNDING);
        let mut max_stragglers =
            if stock.data.weights.is_some() { k * (1.0 - WEIGHT_ROUNDING) } else { k };
        if stock.power.is_some() {
            // Stragglers that make up a share s of k lower a mean by a factor of `1 − s` at most.
            let given_up = STRAGGLERS_SHARE_OF_EPS * eps;
            max_stragglers = k * (1.0 - WEIGHT_ROUNDING) * given_up / (1.0 + eps);
            eps -= given_up;
        }
        let excess = if request.structure == Structure::Field { 1.0 } else { 2.0 };
        let factor = (excess + eps) / eps * (1.0 + 4.0 * ROUNDING);
        Ok(Self {
            searcher: stock.data.searcher()?,
            domain: stock.data.domain(),
            k,
            max_stragglers,
            factor,
        })
    }

    /// Whether a ball of this radius is small enough to be in a group that serves a good part of `patch`.
    pub(super) fn may_hold(&self, patch: &Patch<D>, radius: f64) -> bool {
        self.factor * radius <= patch.radius
    }

    /// A rule around `anchor` that holds in all of `patch`, or in all but a part that is small enough for a hole.
    pub(super) fn run(&self, patch: &Patch<D>, anchor: &Anchor) -> Result<Option<FarRule>, Error> {
        let Self { k, max_stragglers, factor, .. } = *self;
        let [nearest, farthest] = self.domain.distance_range(patch, &anchor.center);
        let (gap_end, margin) = (2.0 * farthest * (1.0 + ROUNDING), self.domain.absolute_error());
        let holds = |radius: f64| {
            self.searcher.is_isolated(
                &anchor.center,
                Isolation { k, radius, gap_end, max_stragglers, margin },
            )
        };
        let rule = |radius: f64| {
            Ok(Some(FarRule {
                center: anchor.center,
                inner_radius: factor * radius,
                witness: anchor.witness,
            }))
        };

        // The largest `X` that serves the whole patch is the easiest to prove, and no smaller one gains anything.
        let mut low =
            (anchor.radius * (1.0 + 4.0 * ROUNDING)).max(nearest / factor * (1.0 - ROUNDING));
        let mut high = patch.radius / 2.0 / factor;
        if factor * low <= nearest.max(patch.radius / 2.0) && holds(low)? {
            return rule(low);
        }
        if high <= low || !holds(high)? {
            return Ok(None);
        }
        while high.to_bits() - low.abs().to_bits() > BISECTION_BITS {
            let middle = f64::from_bits(high.to_bits().midpoint(low.abs().to_bits()));
            *if holds(middle)? { &mut high } else { &mut low } = middle;
        }
        rule(high)
    }
}
