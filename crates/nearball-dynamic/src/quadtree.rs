//! The paper's index, in any dimension.

use std::array::from_fn;
use std::fmt;

use nearball::{Error as SearchError, Hit};

use crate::balls::Balls;
use crate::error::Error;
use crate::in_dimension;
use crate::rows::map_rows;

/// [`nearball::QuadtreeIndex`]: disjoint balls in open Euclidean space, with a bound on the work.
pub struct QuadtreeIndex {
    index: Box<dyn AnyQuadtree>,
    dimension: usize,
}

impl QuadtreeIndex {
    /// Indexes `balls`. They may touch, and points may repeat.
    // Inline, so that only the crates that call it compile its six dimensions.
    #[inline]
    pub fn new(balls: Balls<'_>) -> Result<Self, Error> {
        let index: Box<dyn AnyQuadtree> = in_dimension!(balls.dimension, D => {
            Box::new(nearball::QuadtreeIndex::<D>::new(&balls.to_vec()?)?)
        });
        Ok(Self { index, dimension: balls.dimension })
    }

    /// For each query, a ball whose distance is within `1 ± eps` of the k-th smallest.
    pub fn kth_nearest(&self, queries: &[f64], k: usize, eps: f64) -> Result<Vec<Hit>, Error> {
        map_rows(queries, self.dimension, &|query| Ok(self.index.kth_nearest(query, k, eps)?))
    }

    /// For each query, a count that takes in every ball within `radius`, and none beyond
    /// `(1 + delta)·radius`.
    pub fn count(&self, queries: &[f64], radius: f64, delta: f64) -> Result<Vec<usize>, Error> {
        map_rows(queries, self.dimension, &|query| Ok(self.index.count(query, radius, delta)?))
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
