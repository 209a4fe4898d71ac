//! Where the balls lie, and how distances are measured there.

use crate::error::Error;
use crate::metric::Metric;

/// A metric, and what goes with it. The default is open Euclidean space.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Space {
    /// The metric.
    pub metric: Metric,
    /// The period of each axis, or none for an open one. A single entry is for all axes, and with
    /// no entry all are open.
    pub periods: Vec<Option<f64>>,
    /// On a sphere, the radius in whose unit arcs are given. Without one they are in degrees.
    pub sphere_radius: Option<f64>,
}

impl Space {
    /// Open space in this metric.
    pub fn new(metric: Metric) -> Self {
        Self { metric, ..Self::default() }
    }

    /// Whether any axis has a period.
    pub fn is_periodic(&self) -> bool {
        self.periods.iter().any(Option::is_some)
    }

    /// Refuses settings that do not go together.
    pub fn check(&self) -> Result<(), Error> {
        match self.metric {
            Metric::Sphere if self.is_periodic() => {
                Err(nearball::Error::Unsupported("a periodic sphere").into())
            }
            Metric::Sphere => Ok(()),
            metric if self.sphere_radius.is_some() => {
                Err(Error::Metric { what: "a sphere radius", metric })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn periods<const D: usize>(&self) -> Result<[Option<f64>; D], Error> {
        match self.periods[..] {
            [] => Ok([None; D]),
            [all] => Ok([all; D]),
            ref each => each.try_into().map_err(|_| Error::Length {
                what: "periods",
                found: each.len(),
                expected: D,
            }),
        }
    }
}
