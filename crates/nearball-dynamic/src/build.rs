//! Builds a diagram or a field from an index of any dimension.

use std::fmt;

use nearball::diagram::{FieldBuilder, Progress};
use nearball::{DistanceField, Monitor, Weights};

use crate::diagram::Diagram;
use crate::error::Error;
use crate::in_dimension;
use crate::index::Index;

/// The options of [`DiagramBuilder`](nearball::diagram::DiagramBuilder).
#[derive(Default)]
#[non_exhaustive]
pub struct BuildOptions<'a> {
    /// The build refuses a result whose file would have more bytes than this.
    pub max_size: Option<u64>,
    /// The id to answer with for each ball, in place of its position.
    pub ids: Option<&'a [u32]>,
    /// A monitor through which another thread can cancel the build.
    pub monitor: Option<&'a Monitor>,
    /// A callback that receives the progress, on the calling thread.
    pub on_progress: Option<&'a (dyn Fn(Progress) + Sync)>,
}

/// Sets the `$options` that the builders of diagrams and of fields share.
macro_rules! with_options {
    ($builder:expr, $options:expr) => {{
        let mut builder = $builder;
        if let Some(bytes) = $options.max_size {
            builder = builder.max_size(bytes);
        }
        if let Some(monitor) = $options.monitor {
            builder = builder.monitor(monitor);
        }
        if let Some(callback) = $options.on_progress {
            builder = builder.on_progress(callback);
        }
        builder
    }};
}

impl Index {
    /// The diagram for `1 ≤ k ≤ n` and `0 < eps < 1`, in open Euclidean space.
    ///
    /// # Errors
    ///
    /// [`Error::Metric`] in any other metric, and those of [`DiagramBuilder::build`](nearball::diagram::DiagramBuilder::build).
    /// Of those, [`Input`](nearball::DiagramError::Input) becomes [`Error::Search`], and the others [`Error::Diagram`].
    pub fn diagram(&self, k: usize, eps: f64, options: BuildOptions<'_>) -> Result<Diagram, Error> {
        Ok(Diagram(in_dimension!(self.dimension(), D => {
            let index = self.as_ball_index::<D>("a diagram")?;
            let builder = with_options!(nearball::Diagram::builder(index, k, eps), options);
            Box::new(if let Some(ids) = options.ids { builder.ids(ids) } else { builder }.build()?)
        })))
    }

    /// The field of the k-th distance. It may also be in a periodic box or on the sphere.
    ///
    /// # Errors
    ///
    /// As for [`diagram`](Self::diagram).
    pub fn field(&self, k: usize, eps: f64, options: BuildOptions<'_>) -> Result<Diagram, Error> {
        self.field_of(k as f64, None, None, eps, options)
    }

    /// The field of the k-th distance or, with a `power`, of the power mean of the distances to the k nearest. With `weights`,
    /// which are those of this index, k is a weight.
    ///
    /// # Errors
    ///
    /// [`Error::Metric`] in the Manhattan and Chebyshev metrics, and those of [`FieldBuilder::build`].
    pub fn field_of(
        &self,
        k: f64,
        power: Option<f64>,
        weights: Option<&Weights>,
        eps: f64,
        options: BuildOptions<'_>,
    ) -> Result<Diagram, Error> {
        if let Some(index) = self.as_sphere_index() {
            return build_field(DistanceField::on_sphere(index, k, eps), power, weights, options);
        }
        in_dimension!(self.dimension(), D => {
            let builder = DistanceField::builder(self.as_ball_index::<D>("a field")?, k, eps);
            build_field(builder, power, weights, options)
        })
    }
}

fn build_field<'a, const D: usize>(
    mut builder: FieldBuilder<'a, D>,
    power: Option<f64>,
    weights: Option<&'a Weights>,
    options: BuildOptions<'a>,
) -> Result<Diagram, Error> {
    if let Some(power) = power {
        builder = builder.power(power);
    }
    if let Some(weights) = weights {
        builder = builder.weights(weights);
    }
    Ok(Diagram(Box::new(with_options!(builder, options).build()?)))
}

impl fmt::Debug for BuildOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BuildOptions").field("max_size", &self.max_size).finish_non_exhaustive()
    }
}
