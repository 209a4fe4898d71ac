//! A reusable table that vectors are filtered into.

use std::iter::repeat_n;

use super::{Block, Lanes, WIDTH};
use crate::room::Grow;

/// Rows of `N` numbers, stored by column. The columns run on past the last row, so that whole
/// vectors can be written and read there.
#[derive(Debug)]
pub(crate) struct Columns<const N: usize> {
    columns: [Vec<f64>; N],
    len: usize,
}

impl<const N: usize> Columns<N> {
    pub(crate) const fn new() -> Self {
        Self { columns: [const { Vec::new() }; N], len: 0 }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Keeps the first `len` rows. The others stay readable until they are written over.
    #[inline(always)]
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = len;
    }

    #[inline(always)]
    pub(crate) fn column(&self, column: usize) -> &[f64] {
        &self.columns[column][..self.len]
    }

    #[inline(always)]
    pub(crate) fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.columns[column][..self.len]
    }

    /// The column in whole blocks. Call [`Self::pad`] first.
    #[inline(always)]
    pub(crate) fn blocks(&self, column: usize) -> &[Block] {
        &self.columns[column].as_chunks().0[..self.len.div_ceil(WIDTH)]
    }

    #[inline(always)]
    pub(crate) fn block(&self, column: usize, block: usize) -> &Block {
        &self.columns[column].as_chunks().0[block]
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

    /// Marks the lanes after the last row as unused.
    #[inline(always)]
    pub(crate) fn pad(&mut self) {
        for column in &mut self.columns {
            *block_at(column, self.len) = [f64::NAN; WIDTH];
        }
    }
}

#[inline(always)]
fn block_at(column: &mut Vec<f64>, start: usize) -> &mut Block {
    if column.len() < start + WIDTH {
        grow(column);
    }
    &mut column[start..start + WIDTH].as_chunks_mut().0[0]
}

#[cold]
fn grow(column: &mut Vec<f64>) {
    let more = column.len().max(32 * WIDTH);
    column.put_all(repeat_n(f64::NAN, more));
}
