//! The space that the balls lie in: its metric, its periods and, for a sphere, its radius.

use crate::error::Error;
use crate::metric::Metric;

/// A metric and its settings. The default is open Euclidean space.
///
/// ```
/// # use nearball_dynamic::{Metric, Space};
/// let mut cylinder = Space::new(Metric::Euclidean);
/// cylinder.periods = vec![Some(360.0), None];
/// assert!(cylinder.is_periodic() && cylinder.check().is_ok());
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Space {
    /// The metric.
    pub metric: Metric,
    /// The period of each axis, or `None` for an open axis. A single entry applies to all axes, and
    /// an empty list leaves all axes open.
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
    ///
    /// # Errors
    ///
    /// [`Error::Search`] with `Unsupported` for a sphere with periods, and [`Error::Metric`] for a
    /// sphere radius in any other metric.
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

    /// The same space, with a period for each axis if any has one, and otherwise with none.
    pub(crate) fn in_full(&self, dimension: usize) -> Self {
        let axes = if self.is_periodic() { dimension } else { 0 };
        Self { periods: self.periods.iter().copied().cycle().take(axes).collect(), ..*self }
    }

    /// The period of each of `D` axes.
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
