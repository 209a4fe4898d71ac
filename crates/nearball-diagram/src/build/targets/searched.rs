//! The stock functions that have no clusters: means, and anything with weights, in a periodic box or on a sphere.
//!
//! A search stands in for the clusters. Seen from afar, the k-th nearest ball belongs to the group that the far rule
//! is looking for, so its centre serves as the anchor.

use nearball_points::internal::{Point, Searcher};
use nearball_search::Bracket;

use super::{Measurement, Target};
use crate::build::far::{Anchor, FarRule, FarTest};
use crate::build::near::rounded_drift;
use crate::build::request::{Request, Stock};
use crate::domain::{Patch, ROUNDING};
use crate::error::Error;

/// The ε of the search for an anchor. A larger one is faster, and more often finds a straggler beside the group.
const ANCHOR_EPS: f64 = 0.1;
/// A bound on the relative rounding error of a mean.
const MEAN_ROUNDING: f64 = 1e-11;

pub(in crate::build) struct Searched<'a, const D: usize> {
    stock: Stock<'a, D>,
    searcher: Searcher<'a>,
    far_test: FarTest<'a, D>,
    /// A bound on the rounding error of a few distances that does not shrink with them.
    absolute_error: f64,
}

impl<'a, const D: usize> Searched<'a, D> {
    pub(in crate::build) fn new(
        request: &Request<'a, D>,
        stock: Stock<'a, D>,
    ) -> Result<Self, Error> {
        // The distance to a ball is computed from that to its centre, and has the same absolute error.
        let absolute_error =
            stock.data.domain().absolute_error() + ROUNDING * stock.data.max_radius();
        Ok(Self {
            stock,
            searcher: stock.data.searcher()?,
            far_test: FarTest::new(request, &stock)?,
            absolute_error,
        })
    }
}

impl<const D: usize> Target<D> for Searched<'_, D> {
    fn measure(&self, point: &Point, eps: f64, _: Option<Bracket>) -> Result<Measurement, Error> {
        let bracket = match self.stock.power {
            None => self.searcher.kth(point, self.stock.k(), eps)?.bracket(),
            Some(power) => {
                let (mean, error) =
                    (self.searcher.mean(point, self.stock.k(), power, eps)?, eps + MEAN_ROUNDING);
                Bracket::new(mean / (1.0 + error), mean / (1.0 - error))
            }
        };
        Ok(Measurement { bracket, ball: None })
    }

    fn drift(&self, patch: &Patch<D>, upper: f64) -> f64 {
        rounded_drift(patch, upper, self.absolute_error)
    }

    fn far_rule(&self, patch: &Patch<D>) -> Result<Option<FarRule>, Error> {
        // A group may reach k only with a large ball beside it, whose centre is no anchor. Half of k is then in the group.
        // From afar that ball is about as near as the group, so only an exact search tells them apart.
        for (k, eps) in [(self.stock.k(), ANCHOR_EPS), (self.stock.k() / 2.0, 0.0)] {
            let id = self.searcher.kth(&patch.center, k, eps)?.id;
            if self.far_test.may_hold(patch, self.stock.data.radius(id)) {
                let anchor =
                    Anchor { center: self.stock.data.center(id)?, radius: 0.0, witness: None };
                return self.far_test.run(patch, &anchor);
            }
        }
        Ok(None)
    }
}
