//! [`Values`]: the columns that a sum or an average reads, as the caller has them or laid out for a tree.

use std::fmt;
use std::sync::Arc;

use nearball_engine::ValueTable;
use nearball_quadtree::{MAX_MAGNITUDE, NumberFault};

use super::weighted::NegativeWeights;
use super::{Batch, WeightedBatch};
use crate::error::{Error, out_of_memory};
use crate::memory;

/// Rows are checked in blocks of at least this number of values, whose comparisons do not wait for each other.
const MIN_BLOCK: usize = 16;

/// A value, or a row of values, for each item of an index, in input order. [`Batch::sum`] has an example.
///
/// As the caller gives them, each call checks them all. It then either reads them in place, or lays them out in
/// the tree's order with their sums over each subtree, whichever is quicker for its queries. To check and lay
/// them out only once for many calls, use [`Batch::lay_out`].
#[derive(Clone)]
pub struct Values<'a> {
    pub(super) columns: usize,
    pub(super) form: Form<'a>,
}

#[derive(Clone)]
pub(super) enum Form<'a> {
    ById(&'a [f64]),
    /// A table, with the identities of the index and of any weights that it was made for.
    Table {
        table: Arc<ValueTable>,
        index: Arc<()>,
        weights: Option<Arc<()>>,
    },
}

impl<'a> Values<'a> {
    /// One value for each item.
    pub fn new(values: &'a [f64]) -> Self {
        Self::rows(values, 1)
    }

    /// A row of `columns` values for each item, end to end. One search serves all columns.
    pub fn rows(values: &'a [f64], columns: usize) -> Self {
        Self { columns, form: Form::ById(values) }
    }

    /// The bytes that values which have been laid out hold on the heap.
    pub fn memory_usage(&self) -> usize {
        match &self.form {
            Form::ById(_) => 0,
            Form::Table { table, .. } => table.memory_usage(),
        }
    }
}

impl fmt::Debug for Values<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Values").field("columns", &self.columns).finish_non_exhaustive()
    }
}

/// # Values
impl Batch<'_> {
    /// Checks `values` and lays them out, in a table of about nine bytes a value. They then serve any batch
    /// without weights, of this index or of its clones.
    ///
    /// # Errors
    ///
    /// [`Error::ValueCount`] unless there is one row for each item, [`Error::Value`] for a value that is not
    /// finite or is past 1e150, [`Error::ForeignValues`] for another index's table, and [`Error::Memory`].
    pub fn lay_out(&self, values: &Values<'_>) -> Result<Values<'static>, Error> {
        WeightedBatch::from(*self).lay_out(values)
    }
}

/// # Values
impl WeightedBatch<'_> {
    /// [`Batch::lay_out`] for the batches that have these weights.
    ///
    /// # Errors
    ///
    /// As for [`Batch::lay_out`], and [`Error::ForeignWeights`].
    pub fn lay_out(&self, values: &Values<'_>) -> Result<Values<'static>, Error> {
        self.check_weights(NegativeWeights::Allowed)?;
        self.check_values(values)?;
        let table = match &values.form {
            Form::ById(rows) => Arc::new(self.value_table(rows, values.columns)?),
            Form::Table { table, .. } => Arc::clone(table),
        };
        let index = Arc::clone(self.batch.index.identity());
        let weights = self.weights.map(|weights| Arc::clone(&weights.identity));
        Ok(Values { columns: values.columns, form: Form::Table { table, index, weights } })
    }

    pub(super) fn value_table(&self, rows: &[f64], columns: usize) -> Result<ValueTable, Error> {
        let weights = self.weights.map(|weights| &weights.table);
        self.batch.index.value_table(rows, columns, weights).map_err(out_of_memory)
    }

    /// Checks that `values` suit this batch. If they have not been laid out, it gives the greatest magnitude in
    /// each column.
    pub(super) fn check_values(
        &self,
        &Values { columns, ref form }: &Values<'_>,
    ) -> Result<Vec<f64>, Error> {
        let rows = match form {
            Form::ById(rows) => *rows,
            Form::Table { index, weights, .. } => {
                let own_weights = self.weights.map(|weights| &weights.identity);
                let is_own = Arc::ptr_eq(index, self.batch.index.identity())
                    && weights.as_ref().map(Arc::as_ptr) == own_weights.map(Arc::as_ptr);
                return if is_own { Ok(Vec::new()) } else { Err(Error::ForeignValues) };
            }
        };
        let items = self.batch.index.len();
        if items.checked_mul(columns) != Some(rows.len()) {
            return Err(Error::ValueCount { found: rows.len(), items, columns });
        }
        if let Some(largest) = largest_magnitudes(rows, columns)? {
            return Ok(largest);
        }
        let check = |(place, &value): (usize, &f64)| {
            let refusal =
                |fault| Error::Value { id: place / columns, column: place % columns, fault };
            NumberFault::check_coordinate(value).map_err(refusal)
        };
        rows.iter().enumerate().try_for_each(check).map(|()| Vec::new())
    }
}

/// The greatest magnitude in each column, or `None` if any value is not finite or is too large.
fn largest_magnitudes(rows: &[f64], columns: usize) -> Result<Option<Vec<f64>>, Error> {
    let block_len = MIN_BLOCK.next_multiple_of(columns.max(1));
    let (mut largest, mut are_valid) = (memory::try_filled(block_len, 0.0)?, true);
    for block in rows.chunks(block_len) {
        for (largest, value) in largest.iter_mut().zip(block) {
            *largest = if value.abs() > *largest { value.abs() } else { *largest };
            are_valid &= value.abs() <= MAX_MAGNITUDE;
        }
    }
    for place in (columns.max(1)..block_len).rev() {
        largest[place - columns] = largest[place - columns].max(largest[place]);
    }
    largest.truncate(columns);
    Ok(are_valid.then_some(largest))
}
