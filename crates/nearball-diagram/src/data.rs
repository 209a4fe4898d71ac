//! The balls and the weights behind a stock function: borrowed during a build, and held by a linear result.

use nearball_engine::Arcs;
use nearball_points::internal::{self, Point, Searcher, place_of};
use nearball_points::{Batch, SphereIndex, Step, WeightedBatch, Weights, memory};
use nearball_quadtree::Aabb;
use nearball_search::BallIndex;

use crate::domain::{Domain, resized};
use crate::error::Error;
use crate::function::Function;

/// An index of either kind. `D` is 2 for a sphere.
#[derive(Clone, Copy)]
pub(crate) enum Balls<Flat, Sphere> {
    Flat(Flat),
    Sphere(Sphere),
}

/// An index and its weights, borrowed.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a, const D: usize> {
    pub(crate) balls: Balls<&'a BallIndex<D>, &'a SphereIndex>,
    pub(crate) weights: Option<&'a Weights>,
}

/// An index and its weights, owned.
#[derive(Clone)]
pub(crate) struct HeldData<const D: usize> {
    pub(crate) balls: Balls<BallIndex<D>, SphereIndex>,
    pub(crate) weights: Option<Weights>,
}

impl<const D: usize> HeldData<D> {
    pub(crate) fn borrow(&self) -> Data<'_, D> {
        let balls = match &self.balls {
            Balls::Flat(index) => Balls::Flat(index),
            Balls::Sphere(index) => Balls::Sphere(index),
        };
        Data { balls, weights: self.weights.as_ref() }
    }
}

impl<'a, const D: usize> Data<'a, D> {
    /// The index, unless it is on a sphere.
    pub(crate) fn flat(&self) -> Option<&'a BallIndex<D>> {
        if let Balls::Flat(index) = self.balls { Some(index) } else { None }
    }

    pub(crate) fn len(&self) -> usize {
        self.centers().len()
    }

    pub(crate) fn total_weight(&self) -> f64 {
        self.weights.map_or(self.len() as f64, Weights::total)
    }

    pub(crate) fn domain(&self) -> Domain<D> {
        match self.balls {
            Balls::Flat(index) if index.is_periodic() => {
                Domain::Periodic(internal::periods(index.as_range().as_points()))
            }
            Balls::Flat(_) => Domain::Everywhere,
            Balls::Sphere(index) => {
                let arcs = internal::arcs(index);
                Domain::Sphere { radius: (arcs != Arcs::DEGREES).then_some(arcs.per_radian) }
            }
        }
    }

    /// A batch without the weights.
    pub(crate) fn centers(&self) -> Batch<'a> {
        match self.balls {
            Balls::Flat(index) => index.centers(),
            Balls::Sphere(index) => index.centers(),
        }
    }

    /// A batch of `queries` with the weights, which allows a relative error of `eps`.
    pub(crate) fn queries(&self, queries: &'a [[f64; D]], eps: f64) -> WeightedBatch<'a> {
        let batch = match self.balls {
            Balls::Flat(index) => index.queries(queries),
            Balls::Sphere(index) => index.queries(queries.as_flattened().as_chunks().0),
        };
        self.weights.map_or(batch.eps(eps).into(), |weights| batch.eps(eps).weighted(weights))
    }

    /// Refuses weights, a k or a power that the searches for `function` would refuse.
    pub(crate) fn check(&self, function: Function) -> Result<(), nearball_search::Error> {
        let (batch, k) = (self.queries(&[], 0.0), function.k().unwrap_or_default());
        match function.power() {
            Some(power) => batch.mean_distance(k, power).map(drop),
            None => batch.kth_nearest(k).map(drop),
        }
    }

    pub(crate) fn searcher(&self) -> Result<Searcher<'a>, Error> {
        Ok(Searcher::new(self.queries(&[], 0.0))?)
    }

    pub(crate) fn center(&self, id: usize) -> Result<Point, Error> {
        Ok(resized(&self.searcher()?.centers(id..id + 1)?))
    }

    pub(crate) fn radius(&self, id: usize) -> f64 {
        self.flat().and_then(|index| index.ball(id)).map_or(0.0, |ball| ball.radius)
    }

    pub(crate) fn max_radius(&self) -> f64 {
        let mut max_radius = 0.0;
        if let Some(index) = self.flat() {
            index.walk(|group| {
                max_radius = group.max_radius.max(max_radius);
                Step::Skip
            });
        }
        max_radius
    }

    /// The smallest box around the centres. On a sphere, it holds their longitudes and latitudes.
    pub(crate) fn bounds(&self) -> Result<Aabb<D>, Error> {
        let bounds = match self.balls {
            Balls::Flat(index) => index.bounds(),
            Balls::Sphere(_) => {
                let vectors = self.searcher()?.centers(0..self.len())?;
                Aabb::enclosing(vectors.as_chunks().0.iter().map(|&at| resized(&place_of(at))))
            }
        };
        // A valid k shows that there is a ball.
        Ok(bounds.unwrap_or(Aabb::point([0.0; D])))
    }

    pub(crate) fn memory_usage(&self) -> usize {
        let index = match self.balls {
            Balls::Flat(index) => index.memory_usage(),
            Balls::Sphere(index) => index.memory_usage(),
        };
        index + self.weights.map_or(0, Weights::memory_usage)
    }

    pub(crate) fn to_held(self) -> Result<HeldData<D>, Error> {
        memory::check_available(self.memory_usage())?;
        let balls = match self.balls {
            Balls::Flat(index) => Balls::Flat(index.clone()),
            Balls::Sphere(index) => Balls::Sphere(index.clone()),
        };
        Ok(HeldData { balls, weights: self.weights.cloned() })
    }
}
