//! The metrics that an index can measure distances in.

use std::fmt;

/// How distances are measured. A ball's radius is in the same metric.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The root of the sum of the squared offsets.
    #[default]
    Euclidean,
    /// The sum of the offsets' magnitudes.
    Manhattan,
    /// The greatest of the offsets' magnitudes.
    Chebyshev,
    /// The great-circle arc between two points, each a longitude and a latitude in degrees.
    Sphere,
}

impl Metric {
    /// Every metric.
    pub const ALL: &[Self] = &[Self::Euclidean, Self::Manhattan, Self::Chebyshev, Self::Sphere];

    /// The metric that a batch has to be given, if it is not the index's own.
    pub(crate) fn for_batch(self) -> Option<nearball::Metric> {
        match self {
            Self::Manhattan => Some(nearball::Metric::Manhattan),
            Self::Chebyshev => Some(nearball::Metric::Chebyshev),
            Self::Euclidean | Self::Sphere => None,
        }
    }

    /// The metric's name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Euclidean => "euclidean",
            Self::Manhattan => "manhattan",
            Self::Chebyshev => "chebyshev",
            Self::Sphere => "sphere",
        }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
