//! The paper's index, in any dimension.

use std::array::from_fn;
use std::fmt;

use nearball::points::Item;
use nearball::{Error as SearchError, Hit};
use rayon::prelude::*;

use crate::balls::Balls;
use crate::error::Error;
use crate::in_dimension;

/// [`nearball::QuadtreeIndex`]: disjoint balls in open Euclidean space, with a bound on the work.
pub struct QuadtreeIndex {
    index: Box<dyn AnyQuadtree>,
    dimension: usize,
}

impl QuadtreeIndex {
    /// Indexes `balls`. They may touch, and points may repeat.
    pub fn new(balls: Balls<'_>) -> Result<Self, Error> {
        let index: Box<dyn AnyQuadtree> = in_dimension!(balls.dimension, D => {
            Box::new(nearball::QuadtreeIndex::<D>::new(&balls.to_vec())?)
        });
        Ok(Self { index, dimension: balls.dimension })
    }

    /// For each query, a ball whose distance is within `1 ± eps` of the k-th smallest.
    pub fn kth_nearest(&self, queries: &[f64], k: usize, eps: f64) -> Result<Vec<Hit>, Error> {
        self.map(queries, |query| self.index.kth_nearest(query, k, eps))
    }

    /// For each query, a count that takes in every ball within `radius`, and none beyond
    /// `(1 + delta)·radius`.
    pub fn count(&self, queries: &[f64], radius: f64, delta: f64) -> Result<Vec<usize>, Error> {
        self.map(queries, |query| self.index.count(query, radius, delta))
    }

    fn map<T: Send>(
        &self,
        queries: &[f64],
        answer: impl Fn(&[f64]) -> Result<T, SearchError> + Send + Sync,
    ) -> Result<Vec<T>, Error> {
        if !queries.len().is_multiple_of(self.dimension) {
            return Err(Error::Ragged { numbers: queries.len(), dimension: self.dimension });
        }
        // Bad settings are an error also where there are no queries.
        if queries.is_empty() {
            answer(&vec![0.0; self.dimension])?;
        }
        let answers: Vec<_> = queries.par_chunks_exact(self.dimension).map(answer).collect();
        let named = |(row, answer)| match answer {
            Err(SearchError::Coordinate { axis, fault, .. }) => {
                Err(SearchError::Coordinate { item: Item::BatchQuery(row), axis, fault })
            }
            other => other,
        };
        Ok(answers.into_iter().enumerate().map(named).collect::<Result<_, _>>()?)
    }
}

impl fmt::Debug for QuadtreeIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QuadtreeIndex").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}

/// The index in any dimension, which each query has.
trait AnyQuadtree: Send + Sync {
    fn kth_nearest(&self, query: &[f64], k: usize, eps: f64) -> Result<Hit, SearchError>;
    fn count(&self, query: &[f64], radius: f64, delta: f64) -> Result<usize, SearchError>;
}

impl<const D: usize> AnyQuadtree for nearball::QuadtreeIndex<D> {
    fn kth_nearest(&self, query: &[f64], k: usize, eps: f64) -> Result<Hit, SearchError> {
        self.kth_nearest(&from_fn(|axis| query[axis]), k, eps)
    }

    fn count(&self, query: &[f64], radius: f64, delta: f64) -> Result<usize, SearchError> {
        self.count(&from_fn(|axis| query[axis]), radius, delta)
    }
}
