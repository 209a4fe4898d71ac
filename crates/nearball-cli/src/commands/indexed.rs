//! The fast index of a file's balls, together with their weights and their row numbers.
//!
//! A command makes one call on a [`WeightedBatch`] through [`IndexedBalls::search`], whether or not
//! the balls have weights. Without them, the batch has the errors and the speed of a plain one.

use std::sync::Arc;

use anyhow::Result;
use nearball::{Batch, Error, WeightedBatch, Weights};
use nearball_dynamic::Index;

use super::rows::RowNumbers;

pub(super) struct IndexedBalls {
    pub(super) index: Arc<Index>,
    /// The weights of the balls in `index`, or `None` if each ball counts once.
    pub(super) weights: Option<Weights>,
    pub(super) rows: RowNumbers,
}

impl IndexedBalls {
    /// Calls `verb` on `batch` with the balls' weights, and names a ball in an error by its row.
    /// `batch` must be a batch on this index.
    pub(super) fn search<'a, T>(
        &'a self,
        batch: Batch<'a>,
        verb: impl FnOnce(WeightedBatch<'a>) -> Result<T, Error>,
    ) -> Result<T> {
        self.with_row_numbers(verb(self.weighted(batch)))
    }

    /// Attaches the balls' weights, if they have any, to a batch on this index.
    pub(super) fn weighted<'a>(&'a self, batch: Batch<'a>) -> WeightedBatch<'a> {
        self.weights.as_ref().map_or(batch.into(), |weights| batch.weighted(weights))
    }

    /// Replaces a ball's id in an error by the number of its row in the file.
    pub(super) fn with_row_number(&self, error: Error) -> anyhow::Error {
        match error {
            Error::NegativeWeight(id) => Error::NegativeWeight(self.rows.of(id)),
            Error::WeightRank { k, total, without } => {
                Error::WeightRank { k, total, without: without.map(|id| self.rows.of(id)) }
            }
            other => other,
        }
        .into()
    }

    /// [`Self::with_row_number`] for any error in `outcome`.
    pub(super) fn with_row_numbers<T>(&self, outcome: Result<T, Error>) -> Result<T> {
        outcome.map_err(|error| self.with_row_number(error))
    }
}
