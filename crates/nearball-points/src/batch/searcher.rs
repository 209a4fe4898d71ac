//! Single searches in an index of any dimension and space, with or without weights.
//!
//! `nearball-diagram` makes millions of them, each at a place that depends on the last answer. The Python package asks
//! for a Dask tile's halo. This is no part of the crate's interface.

#![expect(clippy::missing_errors_doc, reason = "a search's only error is refused memory")]

use std::ops::Range;

use nearball_engine::{Hit, Isolation, Mean, Measure, Neighborhood, Reach};

use super::WeightedBatch;
use super::searchable::ViewOptions;
use crate::error::{Error, catch_refusal};

/// The greatest dimension.
const MAX_DIMENSION: usize = 6;

/// A point in the coordinates of an index's tree, which on a sphere is a unit vector. Zeros follow those.
pub type Point = [f64; MAX_DIMENSION];

/// The index and the weights of a batch. Nothing is checked here: a call on the batch must have accepted k and the
/// power, and each point must be finite.
#[derive(Clone, Copy)]
pub struct Searcher<'a> {
    batch: WeightedBatch<'a>,
    measure: Measure,
}

impl<'a> Searcher<'a> {
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the batch has a metric on a sphere. Every other method fails only for memory.
    pub fn new(batch: WeightedBatch<'a>) -> Result<Self, Error> {
        Ok(Self { batch, measure: batch.batch.measure(batch.batch.index.has_radii())? })
    }

    /// The centres with these ids, end to end.
    pub fn centers(&self, ids: Range<usize>) -> Result<Vec<f64>, Error> {
        catch_refusal(|| Ok(self.batch.batch.index.centers(ids)))
    }

    /// The weight of the item with this id.
    pub fn weight(&self, id: usize) -> f64 {
        let position = self.batch.batch.index.position(id);
        self.batch.weights.map_or(1.0, |weights| weights.table.get(position))
    }

    /// The total weight, if no item counts for more than `cap`.
    pub fn capped_weight(&self, cap: f64) -> f64 {
        let len = self.batch.batch.index.len();
        self.batch.weights.map_or(len as f64 * cap.min(1.0), |weights| {
            (0..len).map(|position| weights.table.get(position).min(cap)).sum()
        })
    }

    /// The k-th nearest item. Without weights, `k` is rounded up.
    pub fn kth(&self, point: &Point, k: f64, eps: f64) -> Result<Hit, Error> {
        let k = if self.batch.weights.is_some() { k } else { k.ceil() };
        self.search(|view| self.batch.batch.index.kth(view, point, k, eps))
    }

    /// The power mean of the distances to the k nearest.
    pub fn mean(&self, point: &Point, k: f64, power: f64, eps: f64) -> Result<f64, Error> {
        let mean = Mean { k, power, eps, skipped: 0 };
        self.search(|view| self.batch.batch.index.mean(view, point, mean))
    }

    /// The mean of the k nearest centres, each at its image nearest to `point`.
    pub fn centroid(&self, point: &Point, k: f64) -> Result<Point, Error> {
        let index = self.batch.batch.index;
        let (dimension, nearest) =
            (index.dimension(), Neighborhood { reach: Reach::Nearest(k), own: None });
        let (mut row, mut centroid) =
            ([0.0; 1 + MAX_DIMENSION * (1 + MAX_DIMENSION)], Point::default());
        let row = &mut row[..1 + dimension * (1 + dimension)];
        self.search(|view| index.spread(view, point, nearest, row))?;
        centroid[..dimension].copy_from_slice(&row[1..=dimension]);
        Ok(centroid)
    }

    /// The number of items within `radius`, whatever their weights.
    pub fn count(&self, point: &Point, radius: f64, delta: f64) -> Result<f64, Error> {
        let limit = self.measure.limit(radius, delta);
        catch_refusal(|| Ok(self.batch.batch.index.count(self.measure.into(), point, limit)))
    }

    /// The ids of the items that any of the batch's queries reaches, by its own one of the `radii`. Weights are ignored.
    pub fn reached(&self, radii: &[f64]) -> Result<Vec<usize>, Error> {
        let batch = self.batch.batch;
        catch_refusal(|| Ok(batch.index.reached(self.measure, &batch.checked_points()?, radii)))
    }

    /// Whether `claim` about the items around `point` can be proved.
    pub fn is_isolated(&self, point: &Point, claim: Isolation) -> Result<bool, Error> {
        self.search(|view| self.batch.batch.index.is_isolated(view, point, claim))
    }

    fn search<T>(&self, search: impl FnOnce(ViewOptions<'_>) -> T) -> Result<T, Error> {
        catch_refusal(|| Ok(self.batch.search(self.measure, 0, search)))
    }
}
