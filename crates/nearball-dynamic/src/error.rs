//! The errors of the crates below this one, and those that only flat slices and run-time options
//! cause.

use crate::metric::Metric;

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input or a query is bad, the call was cancelled, or memory ran out.
    #[error(transparent)]
    Search(#[from] nearball::Error),
    /// A diagram could not be built, saved or loaded.
    #[error(transparent)]
    Diagram(nearball::DiagramError),
    /// An index could not be saved or loaded.
    #[error(transparent)]
    IndexFile(nearball::IndexFileError),
    /// A slice does not hold a whole number of points.
    #[error("{numbers} numbers are no whole number of points of dimension {dimension}")]
    Ragged {
        /// The slice's length.
        numbers: usize,
        /// The number of coordinates in a point.
        dimension: usize,
    },
    /// There are too few or too many of something.
    #[error("{expected} {what} are needed, not {found}")]
    Length {
        /// What was counted, such as "radii".
        what: &'static str,
        /// The number given.
        found: usize,
        /// The number needed.
        expected: usize,
    },
    /// The named thing does not exist in this metric.
    #[error("{what} is not offered in the {metric} metric")]
    Metric {
        /// What was asked for, such as "a diagram".
        what: &'static str,
        /// The metric that lacks it.
        metric: Metric,
    },
    /// A field was asked for a ball.
    #[error("a distance field names no balls; ask it for the distance")]
    NoBalls,
    /// The ball with this id has a radius, on a sphere.
    #[error("ball {0} has a radius, and a sphere takes only points; leave the radii out")]
    SizeOnSphere(usize),
}

/// Bad input is one kind of error, whichever layer found it.
impl From<nearball::DiagramError> for Error {
    fn from(error: nearball::DiagramError) -> Self {
        match error {
            nearball::DiagramError::Input(error) => Self::Search(error),
            other => Self::Diagram(other),
        }
    }
}

/// So is refused memory.
impl From<nearball::IndexFileError> for Error {
    fn from(error: nearball::IndexFileError) -> Self {
        match error {
            nearball::IndexFileError::Memory(bytes) => Self::Search(nearball::Error::Memory(bytes)),
            other => Self::IndexFile(other),
        }
    }
}

pub(crate) fn check_length(what: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { what, found, expected }) }
}

/// Views `numbers` as points of `D` coordinates each.
pub(crate) fn points<const D: usize>(numbers: &[f64]) -> Result<&[[f64; D]], Error> {
    match numbers.as_chunks() {
        (points, []) => Ok(points),
        _ => Err(Error::Ragged { numbers: numbers.len(), dimension: D }),
    }
}
