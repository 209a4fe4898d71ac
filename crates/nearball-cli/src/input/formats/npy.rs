//! Reads NumPy's `.npy` arrays. An array in Fortran order is held in memory whole.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use super::OpenedFile;
use super::binary::{BinaryRows, NumberKind, Scalar};
use crate::input::bytes::Bytes;
use crate::input::columns::{Columns, MAX_COLUMNS};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// The greatest number of bytes in a header. NumPy's own limit is 10,000.
const MAX_HEADER: u64 = 1 << 14;

pub(super) fn open(mut bytes: Bytes) -> Result<OpenedFile> {
    let (header, header_size) =
        read_header(&mut bytes.reader).context("its .npy header cannot be read")?;
    let value =
        |key| value_of(key, &header).with_context(|| format!("its .npy header has no {key}"));
    let descr = value("descr")?;
    ensure!(
        !descr.starts_with(['[', '{', '(']),
        "it is a structured array; save a plain array of numbers"
    );
    let descr = descr.trim_start_matches(['u', 'b']).split(['\'', '"']).nth(1).unwrap_or_default();
    let scalar = scalar(descr)
        .with_context(|| format!("its type is {descr}; save it as floats or integers"))?;
    let is_by_column = match value("fortran_order")? {
        order if order.starts_with("True") => true,
        order if order.starts_with("False") => false,
        _ => bail!("its .npy header gives no order"),
    };
    let shape = value("shape")?.strip_prefix('(').and_then(|rest| Some(rest.split_once(')')?.0));
    // Python 2 wrote a length as `3L`.
    let lengths = shape
        .context("its .npy header gives no shape")?
        .split(',')
        .filter(|length| !length.is_empty());
    let shape =
        lengths.map(|length| length.trim_end_matches('L').parse()).collect::<Result<Vec<u64>, _>>();
    let (rows, width) = match shape.context("its .npy header promises no possible shape")?[..] {
        [rows] => (rows, 1),
        [rows, width] if (1..=MAX_COLUMNS as u64).contains(&width) => (rows, width as usize),
        ref shape => bail!(
            "its shape is {shape:?}; it needs a row for each ball, and from 1 to {MAX_COLUMNS} columns"
        ),
    };

    let promised = rows.saturating_mul((width * scalar.size) as u64);
    let check = |held: u64| {
        ensure!(
            held == promised,
            "its header promises {promised} bytes of numbers, and it holds {held}"
        );
        Ok(())
    };
    check(bytes.len.map_or(promised, |len| len.saturating_sub(header_size)))?;
    let records = if is_by_column {
        let mut buffer = Vec::new();
        check(bytes.reader.take(promised.saturating_add(1)).read_to_end(&mut buffer)? as u64)?;
        BinaryRows::by_field(buffer, &vec![(scalar, 1); width], rows)
    } else {
        BinaryRows::by_row(bytes.reader, &vec![scalar; width], Some(rows), true)
    };
    Ok(OpenedFile::new(records, Columns::unnamed(width)))
}

/// Gives the header's Python dictionary without its spaces, and the offset of the first number.
fn read_header(mut reader: impl Read) -> Result<(String, u64)> {
    let (mut start, mut length) = ([0; 8], [0; 4]);
    reader.read_exact(&mut start)?;
    let length_size = if start[6] == 1 { 2 } else { 4 };
    reader.read_exact(&mut length[..length_size])?;
    let length = u64::from(u32::from_le_bytes(length));
    ensure!(length <= MAX_HEADER, "it claims {length} bytes");
    let mut text = Vec::new();
    ensure!(reader.take(length).read_to_end(&mut text)? as u64 == length, "it is cut short");
    Ok((
        String::from_utf8_lossy(&text).split_whitespace().collect(),
        8 + length_size as u64 + length,
    ))
}

/// The rest of the dictionary, from the value of `key` on.
fn value_of<'a>(key: &str, header: &'a str) -> Option<&'a str> {
    ['\'', '"']
        .iter()
        .find_map(|quote| Some(header.split_once(&format!("{quote}{key}{quote}:"))?.1))
}

/// Parses a NumPy type such as `<f8`, `>i2`, `d` or `float32`.
fn scalar(descr: &str) -> Option<Scalar> {
    let name = descr.trim_start_matches(['<', '>', '=', '|']);
    let digits = name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len());
    let (kind, size) = match (&name[..digits], name[digits..].parse().ok()) {
        ("f", Some(bytes)) => (NumberKind::Float, bytes),
        ("i", Some(bytes)) => (NumberKind::Signed, bytes),
        ("u" | "b", Some(bytes)) => (NumberKind::Unsigned, bytes),
        ("float", Some(bits)) => (NumberKind::Float, bits / 8),
        ("int", Some(bits)) => (NumberKind::Signed, bits / 8),
        ("uint", Some(bits)) => (NumberKind::Unsigned, bits / 8),
        ("d" | "float" | "double", None) => (NumberKind::Float, 8),
        ("f", None) => (NumberKind::Float, 4),
        ("q", None) => (NumberKind::Signed, 8),
        ("i", None) => (NumberKind::Signed, 4),
        ("h", None) => (NumberKind::Signed, 2),
        _ => return None,
    };
    Scalar::new(kind, size, descr.starts_with('>'))
}
