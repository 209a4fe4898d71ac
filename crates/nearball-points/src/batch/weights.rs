//! A column of weights, checked and laid out for one index.

use std::fmt;
use std::sync::Arc;

use nearball_quadtree::NumberFault;

use super::Batch;
use crate::error::{Error, out_of_memory};

/// A weight for each item of one index, from [`Batch::weights`]. It is a table beside the tree, of
/// about nine bytes an item, so one index serves many columns.
/// [`WeightedBatch`](super::WeightedBatch) has an example.
#[derive(Clone)]
pub struct Weights {
    pub(super) table: nearball_engine::Weights,
    /// The identity of the index whose tree the table follows.
    pub(super) index: Arc<()>,
    /// A token that is shared with its clones, and with the values that were laid out under these weights.
    pub(super) identity: Arc<()>,
    /// The id of a heaviest item.
    pub(super) heaviest: Option<usize>,
    /// The id of the first item with a negative weight.
    pub(super) first_negative: Option<usize>,
}

/// # Weights
impl Batch<'_> {
    /// Lays out a weight for each item of the batch's index, in input order. They then serve
    /// [any batch](Self::weighted) of that index or of its clones.
    ///
    /// # Errors
    ///
    /// [`Error::WeightCount`] unless there is one weight for each item, [`Error::Weight`] for one that is
    /// not finite or is past 1e150, and [`Error::Memory`].
    pub fn weights(&self, weights: &[f64]) -> Result<Weights, Error> {
        if weights.len() != self.index.len() {
            return Err(Error::WeightCount { found: weights.len(), items: self.index.len() });
        }
        for (id, &weight) in weights.iter().enumerate() {
            NumberFault::check_coordinate(weight).map_err(|fault| Error::Weight { id, fault })?;
        }
        Ok(Weights {
            table: self.index.weights_table(weights).map_err(out_of_memory)?,
            index: Arc::clone(self.index.identity()),
            identity: Arc::new(()),
            heaviest: (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])),
            first_negative: weights.iter().position(|&weight| weight < 0.0),
        })
    }
}

impl Weights {
    /// The sum of the weights.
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
