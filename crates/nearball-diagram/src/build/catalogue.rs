//! The points and the centroids that the cells of a field answer with, each under a number.
//!
//! They are too large for the nodes of the tree, which hold only that number. Which answer gets which number depends on
//! the threads, but packing numbers the answers anew.

use std::sync::{Mutex, PoisonError};

use nearball_points::internal::Point;

use crate::error::Error;
use crate::numbering::Numbering;

/// A point and a variance, as their bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Record([u64; 6], u64);

impl Record {
    pub(crate) fn to_parts(self) -> (Point, f64) {
        (self.0.map(f64::from_bits), f64::from_bits(self.1))
    }
}

pub(super) struct Catalogue(Mutex<Numbering<Record>>);

impl Catalogue {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Numbering::new()))
    }

    /// The number of an answer. A far cell's point has a variance of 0.
    pub(super) fn add(&self, point: &Point, variance: f64) -> Result<u32, Error> {
        let record = Record(point.map(f64::to_bits), variance.to_bits());
        self.0.lock().unwrap_or_else(PoisonError::into_inner).add(record)
    }

    pub(super) fn into_records(self) -> Vec<Record> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner).values
    }
}
