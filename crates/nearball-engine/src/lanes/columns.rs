//! A growable table to which a search appends the lanes that pass a test, without a branch for each
//! lane. Searches keep their queues and their candidates in such tables, and reuse them.

use std::iter::repeat_n;

use wide::bytemuck::{cast_slice, cast_slice_mut};
use wide::f64x8;

use super::{Block, Lanes, WIDTH};
use crate::memory::GrowOrUnwind;

/// The first number of blocks in a column, which is 2 KiB. It spares a new table its first few doublings.
const MIN_GROWTH: usize = 32;

/// Rows of `N` numbers, stored by column. Each column extends past the last row, so that whole
/// vectors can be written and read at its end.
#[derive(Debug)]
pub(crate) struct Columns<const N: usize> {
    /// Each block starts at a cache line, as a load across two lines costs twice as much.
    columns: [Vec<f64x8>; N],
    /// The number of rows.
    len: usize,
}

impl<const N: usize> Default for Columns<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> Columns<N> {
    pub(crate) const fn new() -> Self {
        Self { columns: [const { Vec::new() }; N], len: 0 }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Keeps the first `len` rows. [`Self::block`] can still read the later rows until they are
    /// overwritten.
    #[inline(always)]
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = len;
    }

    #[inline(always)]
    pub(crate) fn column(&self, column: usize) -> &[f64] {
        &cast_slice(&self.columns[column])[..self.len]
    }

    #[inline(always)]
    pub(crate) fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut cast_slice_mut(&mut self.columns[column])[..self.len]
    }

    /// The column in whole blocks. Call [`Self::pad`] first.
    #[inline(always)]
    pub(crate) fn blocks(&self, column: usize) -> &[Block] {
        &cast_slice(&self.columns[column])[..self.len.div_ceil(WIDTH)]
    }

    #[inline(always)]
    pub(crate) fn block(&self, column: usize, block: usize) -> &Block {
        &cast_slice(&self.columns[column])[block]
    }

    #[inline(always)]
    pub(crate) fn block_mut(&mut self, column: usize, block: usize) -> &mut Block {
        &mut cast_slice_mut(&mut self.columns[column])[block]
    }

    /// Appends the masked lanes as rows.
    #[inline(always)]
    pub(crate) fn push<L: Lanes>(&mut self, lanes: L, mask: u8, rows: [L::Vector; N]) {
        let len = self.len;
        for (column, values) in self.columns.iter_mut().zip(rows) {
            lanes.compress(mask, values, block_at(column, len));
        }
        self.len = len + mask.count_ones() as usize;
    }

    /// Appends one row.
    #[inline]
    pub(crate) fn push_row(&mut self, row: [f64; N]) {
        for (column, value) in self.columns.iter_mut().zip(row) {
            block_at(column, self.len)[0] = value;
        }
        self.len += 1;
    }

    /// Writes NaN after the last row, so that the spare lanes of the last block are unused.
    #[inline(always)]
    pub(crate) fn pad(&mut self) {
        for column in &mut self.columns {
            *block_at(column, self.len) = [f64::NAN; WIDTH];
        }
    }
}

/// The block that starts at row `start`. The column grows if it is too short.
#[inline(always)]
fn block_at(column: &mut Vec<f64x8>, start: usize) -> &mut Block {
    if column.len() * WIDTH < start + WIDTH {
        grow(column);
    }
    &mut cast_slice_mut(column)[start..start + WIDTH].as_chunks_mut().0[0]
}

/// Doubles the column's length, and adds at least [`MIN_GROWTH`] blocks.
#[cold]
fn grow(column: &mut Vec<f64x8>) {
    let more = column.len().max(MIN_GROWTH);
    column.extend_or_unwind(repeat_n(f64x8::splat(f64::NAN), more));
}
