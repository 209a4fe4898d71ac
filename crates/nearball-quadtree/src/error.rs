//! The crate's errors, and the checks of coordinates and lengths that every layer of nearball uses.
//!
//! The messages are written out here and in `nearball-points`, since a derive macro would add six crates to
//! the first build of either.

use core::fmt;

use crate::aabb::Aabb;

/// The largest magnitude of a coordinate. Sums of squared differences stay finite below it.
pub const MAX_MAGNITUDE: f64 = 1e150;

/// Why a number cannot serve as a coordinate or a length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NumberFault {
    /// NaN or an infinity.
    NotFinite(f64),
    /// Past [`MAX_MAGNITUDE`].
    TooLarge(f64),
    /// A length below zero.
    Negative(f64),
}

impl fmt::Display for NumberFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFinite(value) => write!(f, "is {value}, not a finite number"),
            Self::TooLarge(value) => write!(f, "is {value:e}, past the magnitude limit of 1e150"),
            Self::Negative(value) => write!(f, "is negative ({value})"),
        }
    }
}

impl core::error::Error for NumberFault {}

impl NumberFault {
    /// Accepts a finite number within [`MAX_MAGNITUDE`].
    ///
    /// # Errors
    ///
    /// [`NotFinite`](Self::NotFinite) for NaN or an infinity, and [`TooLarge`](Self::TooLarge) for
    /// a finite number past the limit.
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
    ///
    /// # Errors
    ///
    /// As for [`check_coordinate`](Self::check_coordinate), and [`Negative`](Self::Negative) below
    /// 0.
    #[inline]
    pub fn check_length(value: f64) -> Result<(), Self> {
        Self::check_coordinate(value)?;
        if value < 0.0 { Err(Self::Negative(value)) } else { Ok(()) }
    }

    /// Accepts a point whose coordinates all pass [`check_coordinate`](Self::check_coordinate).
    ///
    /// # Errors
    ///
    /// The first bad axis, counted from 0, with the fault of its coordinate.
    #[inline]
    pub fn check_point(point: &[f64]) -> Result<(), (usize, Self)> {
        let check = |(axis, &x)| Self::check_coordinate(x).map_err(|fault| (axis, fault));
        point.iter().enumerate().try_for_each(check)
    }
}

/// A request that the quadtree refuses.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A point has a bad coordinate.
    Point {
        /// The point's position in the input; 0 for a single point.
        index: usize,
        /// The axis, from 0.
        axis: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// The radius of a query is negative or NaN.
    Radius(f64),
    /// No grid has this level.
    Level(i32),
    /// A grid approximation was asked for with a δ that is not positive and finite.
    Delta(f64),
    /// The same cell was given twice.
    RepeatedCell(usize, usize),
    /// A tree or a grid approximation would pass its size limit.
    TooManyCells(usize),
    /// A tree failed its well-formedness check.
    Malformed {
        /// The node's position in preorder.
        node: usize,
        /// The broken invariant.
        defect: &'static str,
    },
    /// No cell has this address.
    Address,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Point { index, axis, fault } => {
                write!(f, "point {index}: coordinate {axis} {fault}")
            }
            Self::Radius(radius) => write!(f, "the radius must be at least 0, not {radius}"),
            Self::Level(level) => write!(f, "grid level {level} is outside -1074..=505"),
            Self::Delta(delta) => write!(f, "delta must be positive and finite, not {delta}"),
            Self::RepeatedCell(a, b) => write!(f, "cells {a} and {b} are the same"),
            Self::TooManyCells(limit) => write!(f, "more than {limit} cells"),
            Self::Malformed { node, defect } => write!(f, "node {node} {defect}"),
            Self::Address => write!(f, "no cell has this address"),
        }
    }
}

impl core::error::Error for Error {}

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
