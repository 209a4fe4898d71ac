//! The paper's index, in any dimension.
//!
//! That index has no batches, so this module shares single queries among the threads of rayon's
//! current pool. The Python package must stay off rayon's global pool, and does not use this
//! module.

use std::array::from_fn;
use std::fmt;

use nearball::points::memory;
use nearball::points::{Item, NumberFault};
use nearball::{Error as SearchError, Hit};
use rayon::prelude::*;

use crate::balls::Balls;
use crate::error::Error;
use crate::in_dimension;

/// The most queries that a thread takes at a time. Queries differ in cost, so a job that is much
/// longer could leave the other threads idle at the end.
const MAX_QUERIES_PER_JOB: usize = 1024;

/// Answers one query, which has the dimension of the index.
type SingleQuery<'a, T> = dyn Fn(&[f64]) -> Result<T, SearchError> + Sync + 'a;

/// [`nearball::QuadtreeIndex`]: disjoint balls in open Euclidean space, with a bound on the work.
///
/// ```
/// # use nearball_dynamic::{Balls, QuadtreeIndex};
/// let index = QuadtreeIndex::new(Balls::new(2, &[0.0, 0.0, 10.0, 0.0], Some(&[1.0, 2.0]))?)?;
/// assert_eq!(index.kth_nearest(&[2.0, 0.0], 2, 0.1)?[0].id, 1);
/// # Ok::<(), nearball_dynamic::Error>(())
/// ```
pub struct QuadtreeIndex {
    index: Box<dyn AnyQuadtree>,
    dimension: usize,
}

impl QuadtreeIndex {
    /// Indexes `balls`. They may touch, and points may repeat.
    ///
    /// # Errors
    ///
    /// [`Error::Search`] for a bad coordinate or radius, for two balls that overlap, for too many
    /// balls, or if memory runs out.
    // Inline, so that only the crates that call it compile its six dimensions.
    #[inline]
    pub fn new(balls: Balls<'_>) -> Result<Self, Error> {
        let index: Box<dyn AnyQuadtree> = in_dimension!(balls.dimension, D => {
            Box::new(nearball::QuadtreeIndex::<D>::new(&balls.to_vec()?)?)
        });
        Ok(Self { index, dimension: balls.dimension })
    }

    /// For each query, a ball whose distance is within `1 ± eps` of the k-th smallest.
    ///
    /// # Errors
    ///
    /// [`Error::Ragged`] if the last query is incomplete. [`Error::Search`] unless `1 ≤ k ≤ n` and
    /// `0 < eps < 1`, for a bad coordinate, or if memory runs out.
    pub fn kth_nearest(&self, queries: &[f64], k: usize, eps: f64) -> Result<Vec<Hit>, Error> {
        self.answer_each(queries, &|query| self.index.kth_nearest(query, k, eps))
    }

    /// For each query, a count that takes in every ball within `radius`, and none beyond
    /// `(1 + delta)·radius`.
    ///
    /// # Errors
    ///
    /// [`Error::Ragged`] if the last query is incomplete. [`Error::Search`] for a bad coordinate or
    /// radius, unless `delta` is finite and above 0, or if memory runs out.
    pub fn count(&self, queries: &[f64], radius: f64, delta: f64) -> Result<Vec<usize>, Error> {
        self.answer_each(queries, &|query| self.index.count(query, radius, delta))
    }

    /// Checks the queries that stand end to end in `numbers`, and answers them in order, in
    /// parallel.
    fn answer_each<T: Clone + Send>(
        &self,
        numbers: &[f64],
        answer: &SingleQuery<'_, T>,
    ) -> Result<Vec<T>, Error> {
        let dimension = self.dimension;
        if !numbers.len().is_multiple_of(dimension) {
            return Err(Error::Ragged { numbers: numbers.len(), dimension });
        }
        for (row, query) in numbers.chunks_exact(dimension).enumerate() {
            let item = Item::BatchQuery(row);
            NumberFault::check_point(query).map_err(|(axis, fault)| SearchError::Coordinate {
                item,
                axis,
                fault,
            })?;
        }
        // A query at the origin reports a bad argument, such as k, even if there are no queries.
        let placeholder = answer(&vec![0.0; dimension])?;
        let mut results = memory::try_filled(numbers.len() / dimension, placeholder)?;
        let rows = numbers.par_chunks_exact(dimension).zip(&mut results);
        rows.with_max_len(MAX_QUERIES_PER_JOB)
            .try_for_each(|(query, result)| answer(query).map(|found| *result = found))?;
        Ok(results)
    }
}

impl fmt::Debug for QuadtreeIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QuadtreeIndex").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}

/// A [`nearball::QuadtreeIndex`] of any dimension. Each `query` must have that dimension.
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
