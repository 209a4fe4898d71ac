//! Arrays of binary numbers: NumPy's `.npy`, and `.xyzd` packings.

use std::io::{BufReader, Read};

use anyhow::{Context, Result, bail, ensure};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::bytes::Bytes;
use super::layout::{Columns, Layout, MAX_COLUMNS};
use super::{Fault, Rows};

pub(super) const NPY_LABEL: &[u8] = b"\x93NUMPY";
/// NumPy's own limit is 10,000 bytes.
const MAX_HEADER: u64 = 1 << 14;

/// How one number is stored.
#[derive(Clone, Copy)]
struct Scalar {
    kind: TypeChar,
    size: usize,
    is_big_endian: bool,
}

impl Scalar {
    fn decode(self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| (bits << 8) | u64::from(byte);
        let bits = if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rfold(0, append)
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, _) => (((bits << unused) as i64) >> unused) as f64,
            _ => bits as f64,
        }
    }
}

struct Array {
    reader: BufReader<Box<dyn Read>>,
    scalar: Scalar,
    width: usize,
    /// The rows that the header promises, if there is one.
    rows: Option<u64>,
    /// The current row; in column order, the whole array.
    buffer: Vec<u8>,
    is_by_column: bool,
    /// The current row, from 1.
    row: u64,
}

pub(super) fn open_xyzd(bytes: Bytes) -> Result<(Box<dyn Rows>, Columns)> {
    ensure!(
        bytes.len.is_none_or(|len| len % 32 == 0),
        "its size is not a whole number of 32-byte spheres"
    );
    let scalar = Scalar { kind: TypeChar::Float, size: 8, is_big_endian: false };
    let array = Array::new(bytes, scalar, 4, None);
    Ok((Box::new(array), Columns::fixed(0, &["x", "y", "z", "diameter"])))
}

pub(super) fn open_npy(mut bytes: Bytes) -> Result<(Box<dyn Rows>, Columns)> {
    let (header, header_size) =
        read_header(&mut bytes.reader).context("its .npy header cannot be read")?;
    let scalar = match header.dtype() {
        DType::Plain(plain) => Scalar {
            kind: plain.type_char(),
            size: plain.size_field() as usize,
            is_big_endian: plain.endianness() == Endianness::Big,
        },
        _ => bail!("it is a structured array; save a plain array of numbers"),
    };
    let is_known = matches!(
        (scalar.kind, scalar.size),
        (TypeChar::Float, 4 | 8) | (TypeChar::Int | TypeChar::Uint, 1 | 2 | 4 | 8)
    );
    ensure!(
        is_known,
        "its type is {}; save it as float32, float64 or integers",
        header.dtype().descr()
    );
    let (rows, width) = match *header.shape() {
        [rows] => (rows, 1),
        [rows, width] if (1..=MAX_COLUMNS as u64).contains(&width) => (rows, width),
        ref shape => bail!(
            "its shape is {shape:?}; it needs a row for each ball, and from 1 to {MAX_COLUMNS} columns"
        ),
    };
    let promised = rows * width * scalar.size as u64;
    let check = |held: u64| {
        ensure!(
            held == promised,
            "its header promises {promised} bytes of numbers, and it holds {held}"
        );
        Ok(())
    };
    check(bytes.len.map_or(promised, |len| len.saturating_sub(header_size)))?;

    let mut array = Array::new(bytes, scalar, width as usize, Some(rows));
    if header.order() == Order::Fortran {
        array.is_by_column = true;
        check(array.reader.by_ref().take(promised + 1).read_to_end(&mut array.buffer)? as u64)?;
    }
    Ok((Box::new(array), Columns::Unnamed(width as usize)))
}

/// The header and its size. The parser trusts what it is given, so the limits are checked first.
fn read_header(mut reader: impl Read) -> Result<(NpyHeader, u64)> {
    let mut bytes = vec![0; 12];
    reader.read_exact(&mut bytes)?;
    let size = match bytes[6..] {
        [1, _, a, b, ..] => 10 + u64::from(u16::from_le_bytes([a, b])),
        [_, _, a, b, c, d] => 12 + u64::from(u32::from_le_bytes([a, b, c, d])),
        _ => 0,
    };
    ensure!((12..=MAX_HEADER).contains(&size), "it claims {size} bytes");
    reader.take(size - 12).read_to_end(&mut bytes)?;
    let count = |test: fn(&u8) -> bool| bytes[10..].iter().filter(|byte| test(byte)).count();
    ensure!(
        count(|byte| b"([{".contains(byte)) <= 3,
        "it describes a structured array; save a plain array of numbers"
    );
    ensure!(count(u8::is_ascii_digit) <= 17, "it promises more numbers than any file holds");
    Ok((NpyHeader::from_reader(&bytes[..])?, size))
}

impl Array {
    fn new(bytes: Bytes, scalar: Scalar, width: usize, rows: Option<u64>) -> Self {
        let reader = BufReader::with_capacity(1 << 16, bytes.reader);
        Self { reader, scalar, width, rows, buffer: Vec::new(), is_by_column: false, row: 0 }
    }

    fn value(&self, column: usize) -> f64 {
        let index = match self.rows {
            Some(rows) if self.is_by_column => column * rows as usize + self.row as usize - 1,
            _ => column,
        };
        self.scalar.decode(&self.buffer[index * self.scalar.size..][..self.scalar.size])
    }
}

impl Rows for Array {
    fn advance(&mut self, _: &Layout) -> Result<bool> {
        self.row += 1;
        let is_promised = self.rows.map(|rows| self.row <= rows);
        if self.is_by_column {
            return Ok(is_promised == Some(true));
        }
        let size = self.width * self.scalar.size;
        self.buffer.clear();
        let read = self.reader.by_ref().take(size as u64).read_to_end(&mut self.buffer)?;
        ensure!(read == 0 || is_promised != Some(false), "it holds more than its header promises");
        ensure!(
            read == size || (read == 0 && is_promised != Some(true)),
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
