//! A column of weights, checked and laid out for one index.

use std::fmt;
use std::sync::Arc;

use nearball_quadtree::NumberFault;

use super::Batch;
use crate::error::{Error, no_room};

/// A weight for each item of one index, from [`Batch::weights`]. It is a table beside the tree, of
/// about nine bytes an item, so one index serves many columns.
#[derive(Clone)]
pub struct Weights {
    pub(super) table: nearball_engine::Weights,
    pub(super) index: Arc<()>,
    /// The id of a heaviest item, and of the first with a negative weight.
    pub(super) heaviest: Option<usize>,
    pub(super) negative: Option<usize>,
}

impl Batch<'_> {
    /// Lays out a weight for each item of the batch's index, in input order. They then serve
    /// [any batch](Self::weighted) of that index or of its clones.
    pub fn weights(&self, weights: &[f64]) -> Result<Weights, Error> {
        if weights.len() != self.index.len() {
            return Err(Error::WeightCount { found: weights.len(), items: self.index.len() });
        }
        for (id, &weight) in weights.iter().enumerate() {
            NumberFault::check_coordinate(weight).map_err(|fault| Error::Weight { id, fault })?;
        }
        Ok(Weights {
            table: self.index.weigh(weights).map_err(no_room)?,
            index: Arc::clone(self.index.identity()),
            heaviest: (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])),
            negative: weights.iter().position(|&weight| weight < 0.0),
        })
    }
}

impl Weights {
    /// Their sum.
    pub fn total(&self) -> f64 {
        self.table.all().total()
    }

    /// The bytes that the table holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.table.memory_usage()
    }
}

impl fmt::Debug for Weights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Weights").field("total", &self.total()).finish_non_exhaustive()
    }
}
