//! What a build is asked for.

use nearball_points::SphereIndex;
use nearball_quadtree::{Aabb, NumberFault};
use nearball_search::BallIndex;

use super::targets::own_far_ball;
use crate::contents::Promise;
use crate::data::{Balls, Data};
use crate::domain::Domain;
use crate::error::Error;
use crate::function::{Function, RobustDistance};
use crate::summary::Structure;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a, const D: usize> {
    pub(crate) subject: Subject<'a, D>,
    pub(crate) eps: f64,
    pub(crate) structure: Structure,
}

/// The function to build for, with all that is needed to evaluate it.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a, const D: usize> {
    Stock(Stock<'a, D>),
    Own { function: &'a dyn RobustDistance<D>, within: Option<Aabb<D>> },
}

/// The k-th distance to some balls or, with a `power`, the mean distance to the k nearest.
#[derive(Clone, Copy)]
pub(crate) struct Stock<'a, const D: usize> {
    pub(crate) data: Data<'a, D>,
    /// As the caller gave it. [`Stock::k`] is the one to use.
    pub(super) given_k: f64,
    pub(crate) power: Option<f64>,
}

impl<'a, const D: usize> Subject<'a, D> {
    /// The k-th distance without weights.
    pub(crate) fn of(balls: Balls<&'a BallIndex<D>, &'a SphereIndex>, k: f64) -> Self {
        Self::Stock(Stock { data: Data { balls, weights: None }, given_k: k, power: None })
    }
}

impl<const D: usize> Stock<'_, D> {
    /// The k of the function. A plain rank is rounded up.
    pub(super) fn k(&self) -> f64 {
        if self.data.weights.is_none() && self.power.is_none() {
            self.given_k.ceil()
        } else {
            self.given_k
        }
    }

    /// The number of groups of k that the balls fill: n/k, or its like with weights. A heavy ball is only one group.
    pub(super) fn groups(&self) -> Result<f64, Error> {
        Ok(self.data.searcher()?.capped_weight(self.k()) / self.k())
    }

    /// Whether the groups are too small for clusters, and too many for cells to save space (Theorem 6.7).
    pub(super) fn has_small_k(&self) -> Result<bool, Error> {
        Ok(self.groups()? >= self.data.len() as f64 / (2 * 3_usize.pow(D as u32)) as f64)
    }

    /// Whether cells may keep [centroids](super::centroid).
    pub(super) fn has_centroids(&self) -> bool {
        self.power == Some(2.0) && self.data.flat().is_some() && self.data.max_radius() == 0.0
    }
}

impl<'a, const D: usize> Request<'a, D> {
    pub(crate) fn stock(&self) -> Option<&Stock<'a, D>> {
        if let Subject::Stock(stock) = &self.subject { Some(stock) } else { None }
    }

    pub(crate) fn promise(&self) -> Promise<D> {
        let (function, is_weighted, domain) = match self.subject {
            Subject::Stock(stock) => (
                Function::stock(stock.k(), stock.power),
                stock.data.weights.is_some(),
                stock.data.domain(),
            ),
            Subject::Own { within, .. } => {
                (Function::Own, false, within.map_or(Domain::Everywhere, Domain::Within))
            }
        };
        Promise { function, is_weighted, domain, eps: self.eps }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if !(0.0 < self.eps && self.eps < 1.0) {
            return Err(Error::Epsilon(self.eps));
        }
        match self.subject {
            Subject::Stock(stock) => Ok(stock.data.check(self.promise().function)?),
            Subject::Own { .. } if !(1..=6).contains(&D) => {
                Err(nearball_search::Error::Dimension(D).into())
            }
            Subject::Own { .. } => self.bounds().map(drop),
        }
    }

    /// The box in which most queries are expected.
    pub(crate) fn bounds(&self) -> Result<Aabb<D>, Error> {
        match self.subject {
            Subject::Stock(stock) => stock.data.bounds(),
            Subject::Own { within: Some(bounds), .. } => {
                if NumberFault::check_point([bounds.min, bounds.max].as_flattened()).is_err() {
                    Err(Error::Box("has a coordinate that is not finite, or past 1e150"))
                } else if !bounds.contains(&bounds.min) {
                    Err(Error::Box("is empty: its min is above its max"))
                } else {
                    Ok(bounds)
                }
            }
            Subject::Own { function, within: None } => {
                let space = Domain::Everywhere.chart();
                // The rule begins at about 1/ε times the extent of whatever the function measures.
                let around = own_far_ball(function, &space, self.eps)?.and_then(|ball| {
                    space.intersection(&Aabb::around(&ball.center, self.eps * ball.radius))
                });
                around.ok_or(Error::Box(
                    "is needed, since the function has no far rule for all of space",
                ))
            }
        }
    }
}
