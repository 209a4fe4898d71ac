//! What can be wrong with a number, a request or a tree.

use crate::aabb::Aabb;

/// The largest magnitude of a coordinate. Sums of squared differences stay finite below it.
pub const MAX_MAGNITUDE: f64 = 1e150;

/// Why a number cannot serve as a coordinate or a length.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NumberFault {
    /// NaN or an infinity.
    #[error("is {0}, not a finite number")]
    NotFinite(f64),
    /// Past [`MAX_MAGNITUDE`].
    #[error("is {0:e}, past the magnitude limit of 1e150")]
    TooLarge(f64),
    /// A length below zero.
    #[error("is negative ({0})")]
    Negative(f64),
}

impl NumberFault {
    /// Accepts a finite number within [`MAX_MAGNITUDE`].
    #[inline]
    pub fn check_coordinate(value: f64) -> Result<(), Self> {
        if value.abs() <= MAX_MAGNITUDE {
            Ok(())
        } else if value.is_finite() {
            Err(Self::TooLarge(value))
        } else {
            Err(Self::NotFinite(value))
        }
    }

    /// Accepts a valid coordinate that is not negative.
    #[inline]
    pub fn check_length(value: f64) -> Result<(), Self> {
        Self::check_coordinate(value)?;
        if value < 0.0 { Err(Self::Negative(value)) } else { Ok(()) }
    }

    /// Accepts a point, or gives its first bad axis, counted from 0.
    #[inline]
    pub fn check_point(point: &[f64]) -> Result<(), (usize, Self)> {
        let check = |(axis, &x)| Self::check_coordinate(x).map_err(|fault| (axis, fault));
        point.iter().enumerate().try_for_each(check)
    }
}

/// A request that the quadtree refuses.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A point has a bad coordinate.
    #[error("point {index}: coordinate {axis} {fault}")]
    Point {
        /// The point's position in the input; 0 for a single point.
        index: usize,
        /// The axis, from 0.
        axis: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// The radius of a query is negative or NaN.
    #[error("the radius must be at least 0, not {0}")]
    Radius(f64),
    /// No grid has this level.
    #[error("grid level {0} is outside -1074..=505")]
    Level(i32),
    /// A grid approximation was asked for with a δ that is not positive and finite.
    #[error("delta must be positive and finite, not {0}")]
    Delta(f64),
    /// The same cell was given twice.
    #[error("cells {0} and {1} are the same")]
    RepeatedCell(usize, usize),
    /// A tree or a grid approximation would pass its size limit.
    #[error("more than {0} cells")]
    TooManyCells(usize),
    /// A tree failed its well-formedness check.
    #[error("node {node} {defect}")]
    Malformed {
        /// The node's position in preorder.
        node: usize,
        /// The broken invariant.
        defect: &'static str,
    },
}

pub(crate) fn check_point(index: usize, point: &[f64]) -> Result<(), Error> {
    NumberFault::check_point(point).map_err(|(axis, fault)| Error::Point { index, axis, fault })
}

/// Accepts a box with no NaN. It may be empty or infinite.
pub(crate) fn check_box<const D: usize>(bounds: &Aabb<D>) -> Result<(), Error> {
    match (0..D).find(|&axis| bounds.min[axis].is_nan() || bounds.max[axis].is_nan()) {
        Some(axis) => Err(Error::Point { index: 0, axis, fault: NumberFault::NotFinite(f64::NAN) }),
        None => Ok(()),
    }
}
