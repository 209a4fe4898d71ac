//! Rows of binary numbers.

use std::io::{BufRead, Read};

use anyhow::{Result, ensure};

use super::Rows;
use crate::input::layout::Layout;
use crate::input::number::Fault;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// How one number is stored.
#[derive(Clone, Copy)]
pub(super) struct Scalar {
    kind: Kind,
    pub(super) size: usize,
    is_big_endian: bool,
}

impl Scalar {
    pub(super) const DOUBLE: Self = Self { kind: Kind::Float, size: 8, is_big_endian: false };

    /// None for a size that numbers of this kind do not have.
    pub(super) fn new(kind: Kind, size: usize, is_big_endian: bool) -> Option<Self> {
        (matches!(size, 2 | 4 | 8) || (size == 1 && kind != Kind::Float)).then_some(Self {
            kind,
            size,
            is_big_endian,
        })
    }

    pub(super) fn decode(self, bytes: &[u8]) -> f64 {
        let (bytes, append) =
            (bytes[..self.size].iter(), |bits: u64, &byte: &u8| (bits << 8) | u64::from(byte));
        let bits = if self.is_big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Float, 2) => half::f16::from_bits(bits as u16).into(),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::Signed, _) => (((bits << unused) as i64) >> unused) as f64,
            (Kind::Unsigned, _) => bits as f64,
        }
    }
}

/// Where a column's numbers are in the buffer: the first, and the step from row to row.
struct Column {
    scalar: Scalar,
    start: usize,
    stride: usize,
}

pub(super) struct Records {
    /// Gives the rows one at a time, unless the buffer holds them all.
    reader: Option<Box<dyn BufRead>>,
    buffer: Vec<u8>,
    columns: Vec<Column>,
    /// The rows that the header promises, if there is one.
    rows: Option<u64>,
    is_whole_file: bool,
    /// The current row, from 1.
    row: u64,
}

impl Records {
    /// Rows that stand one after another. Unless they are the whole file, anything may follow.
    pub(super) fn by_row(
        reader: Box<dyn BufRead>,
        scalars: &[Scalar],
        rows: Option<u64>,
        is_whole_file: bool,
    ) -> Self {
        let column = |end: &mut usize, &scalar: &Scalar| {
            *end += scalar.size;
            Some(Column { scalar, start: *end - scalar.size, stride: 0 })
        };
        let columns = scalars.iter().scan(0, column).collect();
        Self { reader: Some(reader), buffer: Vec::new(), columns, rows, is_whole_file, row: 0 }
    }

    /// Fields that stand one after another, each with so many numbers for every row. `buffer` has
    /// them all.
    pub(super) fn by_field(buffer: Vec<u8>, fields: &[(Scalar, usize)], rows: u64) -> Self {
        let (mut columns, mut first) = (Vec::new(), 0);
        for &(scalar, count) in fields {
            let stride = scalar.size * count;
            columns.extend((0..count).map(|part| Column {
                scalar,
                start: first + part * scalar.size,
                stride,
            }));
            first += stride * rows as usize;
        }
        Self { reader: None, buffer, columns, rows: Some(rows), is_whole_file: false, row: 0 }
    }

    fn value(&self, column: usize) -> f64 {
        let Column { scalar, start, stride } = self.columns[column];
        scalar.decode(&self.buffer[start + stride * (self.row - 1) as usize..])
    }
}

impl Rows for Records {
    fn advance(&mut self, _: &Layout) -> Result<bool> {
        self.row += 1;
        let is_promised = self.rows.map(|rows| self.row <= rows);
        let Some(reader) = &mut self.reader else { return Ok(is_promised == Some(true)) };
        if is_promised == Some(false) {
            ensure!(
                !self.is_whole_file || reader.fill_buf()?.is_empty(),
                "it holds more than its header promises"
            );
            return Ok(false);
        }
        let size = self.columns.last().map_or(0, |last| last.start + last.scalar.size);
        self.buffer.clear();
        let read = reader.take(size as u64).read_to_end(&mut self.buffer)?;
        ensure!(
            read == size || (read == 0 && is_promised.is_none()),
            "it is cut short in {}",
            self.place()
        );
        Ok(read > 0)
    }

    fn number(&mut self, column: usize) -> Result<f64, Fault> {
        Ok(self.value(column))
    }

    fn text(&self, column: usize) -> String {
        format!("{:?}", self.value(column))
    }

    fn place(&self) -> String {
        format!("row {} (counted from 0)", self.row - 1)
    }
}
