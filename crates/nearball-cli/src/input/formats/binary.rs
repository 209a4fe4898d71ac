//! Reads rows of binary numbers, for `.npy`, `.xyzd`, and binary PLY and PCD.

use std::io::{BufRead, Read};

use anyhow::{Result, ensure};

use super::Rows;
use crate::input::layout::Layout;
use crate::input::number::CellFault;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum NumberKind {
    Float,
    Signed,
    Unsigned,
}

/// How one number is stored.
#[derive(Clone, Copy)]
pub(super) struct Scalar {
    kind: NumberKind,
    /// The number of bytes.
    pub(super) size: usize,
    is_big_endian: bool,
}

impl Scalar {
    pub(super) const DOUBLE: Self = Self { kind: NumberKind::Float, size: 8, is_big_endian: false };

    /// Gives `None` if numbers of this kind cannot have `size` bytes.
    pub(super) fn new(kind: NumberKind, size: usize, is_big_endian: bool) -> Option<Self> {
        (matches!(size, 2 | 4 | 8) || (size == 1 && kind != NumberKind::Float)).then_some(Self {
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
            (NumberKind::Float, 2) => half::f16::from_bits(bits as u16).into(),
            (NumberKind::Float, 4) => f32::from_bits(bits as u32).into(),
            (NumberKind::Float, _) => f64::from_bits(bits),
            (NumberKind::Signed, _) => (((bits << unused) as i64) >> unused) as f64,
            (NumberKind::Unsigned, _) => bits as f64,
        }
    }
}

/// Where a column's numbers are in the buffer.
struct ColumnOffsets {
    scalar: Scalar,
    /// The offset of the number in the first row, in bytes.
    start: usize,
    /// The bytes from one row's number to the next. It is 0 if the buffer holds only the current
    /// row.
    stride: usize,
}

pub(super) struct BinaryRows {
    /// The stream from which each row is read into `buffer`, or `None` if `buffer` holds all rows.
    reader: Option<Box<dyn BufRead>>,
    buffer: Vec<u8>,
    columns: Vec<ColumnOffsets>,
    /// The number of rows that the header promises, if the format has a header.
    rows: Option<u64>,
    /// Whether it is an error for any bytes to follow the last row.
    is_whole_file: bool,
    /// The number of the current row, counted from 1. It is 0 before the first row.
    row: u64,
}

impl BinaryRows {
    /// Reads numbers that are stored row after row. `scalars` has the type of each column.
    pub(super) fn by_row(
        reader: Box<dyn BufRead>,
        scalars: &[Scalar],
        rows: Option<u64>,
        is_whole_file: bool,
    ) -> Self {
        let column = |end: &mut usize, &scalar: &Scalar| {
            *end += scalar.size;
            Some(ColumnOffsets { scalar, start: *end - scalar.size, stride: 0 })
        };
        let columns = scalars.iter().scan(0, column).collect();
        Self { reader: Some(reader), buffer: Vec::new(), columns, rows, is_whole_file, row: 0 }
    }

    /// Reads numbers that are stored field after field, all of which are in `buffer`. Each of the
    /// `fields` has a type, and the number of values that it holds for one row.
    pub(super) fn by_field(buffer: Vec<u8>, fields: &[(Scalar, usize)], rows: u64) -> Self {
        let (mut columns, mut first) = (Vec::new(), 0);
        for &(scalar, count) in fields {
            let stride = scalar.size * count;
            columns.extend((0..count).map(|part| ColumnOffsets {
                scalar,
                start: first + part * scalar.size,
                stride,
            }));
            first += stride * rows as usize;
        }
        Self { reader: None, buffer, columns, rows: Some(rows), is_whole_file: false, row: 0 }
    }

    fn value(&self, column: usize) -> f64 {
        let ColumnOffsets { scalar, start, stride } = self.columns[column];
        scalar.decode(&self.buffer[start + stride * (self.row - 1) as usize..])
    }
}

impl Rows for BinaryRows {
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
            self.location()
        );
        Ok(read > 0)
    }

    fn number(&mut self, column: usize) -> Result<f64, CellFault> {
        Ok(self.value(column))
    }

    fn text(&self, column: usize) -> String {
        format!("{:?}", self.value(column))
    }

    fn location(&self) -> String {
        format!("row {} (counted from 0)", self.row - 1)
    }
}
