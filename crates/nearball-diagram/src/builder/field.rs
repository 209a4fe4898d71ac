//! The options of a field, of any function and in any domain.

use std::fmt;

use nearball_points::{SphereIndex, Weights, memory};
use nearball_quadtree::Aabb;
use nearball_search::BallIndex;

use super::{build_contents, shared_options};
use crate::answers::{Centroid, FieldAnswers};
use crate::build::{Pipeline, ProvedCells, Subject};
use crate::data::Balls;
use crate::domain::resized;
use crate::error::Error;
use crate::field::DistanceField;
use crate::file::encoded_size;
use crate::function::RobustDistance;
use crate::packed::CENTROID_BIT;

/// The options of a [`DistanceField`].
///
/// ```
/// # use nearball_diagram::{DistanceField, Error};
/// # use nearball_search::{Ball, BallIndex};
/// let balls: Vec<_> = (0..900).map(|i| Ball::point([f64::from(i % 30), f64::from(i / 30)])).collect();
/// let index = BallIndex::new(&balls)?;
/// let weights = index.centers().weights(&[0.5; 900])?;
/// let to_measure = DistanceField::builder(&index, 50.0, 0.05).weights(&weights).power(2.0).build()?;
///
/// let exact = index.queries(&[[3.0, 4.0]]).weighted(&weights).mean_distance(50.0, 2.0)?[0];
/// assert!((to_measure.distance(&[3.0, 4.0])? / exact - 1.0).abs() <= 0.05);
/// # Ok::<(), Error>(())
/// ```
#[must_use]
pub struct FieldBuilder<'a, const D: usize> {
    pipeline: Pipeline<'a, D>,
    weights: Option<&'a Weights>,
    power: Option<f64>,
}

impl<const D: usize> DistanceField<D> {
    /// Builds the field of the k-th distance for `1 ≤ k ≤ n` and `0 < eps < 1`, with the default options.
    ///
    /// # Errors
    ///
    /// As for [`FieldBuilder::build`].
    pub fn build(index: &BallIndex<D>, k: usize, eps: f64) -> Result<Self, Error> {
        Self::builder(index, k as f64, eps).build()
    }

    /// [`build`](Self::build), with options. The index may be periodic. `k` need not be whole for a mean or with
    /// weights, and is otherwise rounded up.
    pub fn builder(index: &BallIndex<D>, k: f64, eps: f64) -> FieldBuilder<'_, D> {
        FieldBuilder::of(Pipeline::new(Subject::of(Balls::Flat(index), k), eps))
    }

    /// The builder for a field of your own `function`. It covers the box `within`, and refuses other queries. Without a
    /// box it covers all of space, for which the function needs a [far rule](RobustDistance::far_rule).
    pub fn of_function(
        function: &dyn RobustDistance<D>,
        within: Option<Aabb<D>>,
        eps: f64,
    ) -> FieldBuilder<'_, D> {
        FieldBuilder::of(Pipeline::new(Subject::Own { function, within }, eps))
    }
}

impl DistanceField<2> {
    /// [`builder`](Self::builder) on a sphere. The field's queries are longitudes and latitudes, and its answers are arcs
    /// in the unit of the index.
    #[inline]
    pub fn on_sphere(index: &SphereIndex, k: f64, eps: f64) -> FieldBuilder<'_, 2> {
        FieldBuilder::of(Pipeline::new(Subject::of(Balls::Sphere(index), k), eps))
    }
}

impl<'a, const D: usize> FieldBuilder<'a, D> {
    pub(super) fn of(pipeline: Pipeline<'a, D>) -> Self {
        Self { pipeline, weights: None, power: None }
    }

    /// Has each ball count as its weight, so that k is a weight. The weights are those of this index.
    pub fn weights(self, weights: &'a Weights) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Makes it a field of the power mean of the distances to the k nearest.
    ///
    /// At a power of 2, this is the distance to measure. Among points that are not on a sphere, its size grows only as
    /// `1/ε^(d/2)`, where that of other fields grows as `1/ε^d`.
    pub fn power(self, power: f64) -> Self {
        Self { power: Some(power), ..self }
    }

    shared_options!();

    /// Builds the field.
    ///
    /// # Errors
    ///
    /// - [`Error::Epsilon`] unless `0 < eps < 1`.
    /// - [`Error::Input`] if a batch would refuse k, the power or the weights, if the [monitor](Self::monitor) is
    ///   cancelled, or if memory runs out.
    /// - [`Error::TooLarge`] if the file would be over the [budget](Self::max_size).
    /// - [`Error::Lifted`] if the Voronoi diagram of the clusters passes its own limits.
    /// - For a function of your own: its errors; [`Error::Box`]; [`Error::Function`] if it breaks its promises, or comes too
    ///   near to 0 for any cell; and [`Error::Input`] with `Unsupported` if it is given weights or a power.
    pub fn build(self) -> Result<DistanceField<D>, Error> {
        let Self { mut pipeline, weights, power } = self;
        match &mut pipeline.request.subject {
            Subject::Stock(stock) => (stock.data.weights, stock.power) = (weights, power),
            Subject::Own { .. } if weights.is_some() || power.is_some() => {
                let what = "a weight or a power for a function of your own";
                return Err(nearball_search::Error::Unsupported(what).into());
            }
            Subject::Own { .. } => {}
        }
        let request = pipeline.request;
        let answers = |ProvedCells { codes, catalogue, .. }: &ProvedCells<D>| {
            let first_centroid = codes.near.partition_point(|code| code & CENTROID_BIT == 0);
            let (values, centroids) = codes.near.split_at(first_centroid);
            let centroid = |code: &u64| {
                let (center, variance) = catalogue[(code & !CENTROID_BIT) as usize].to_parts();
                Centroid { center: resized(&center), variance }
            };
            let point = |&code: &u64| catalogue[code as usize].to_parts().0;
            let centroids = memory::try_collect(centroids.iter().map(centroid))?;
            Ok(FieldAnswers {
                values: memory::try_collect(values.iter().copied().map(f64::from_bits))?,
                centroid_bytes: encoded_size(&centroids),
                centroids,
                points: memory::try_collect(codes.far.iter().map(point))?,
                bounds: request.bounds()?,
            })
        };
        build_contents(pipeline, &[], answers).map(DistanceField)
    }
}

impl<const D: usize> fmt::Debug for FieldBuilder<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FieldBuilder")
            .field("eps", &self.pipeline.request.eps)
            .finish_non_exhaustive()
    }
}
