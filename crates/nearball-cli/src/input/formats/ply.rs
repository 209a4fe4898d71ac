//! Reads the vertices of a PLY file, whose body is text or binary.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Context, Result};

use super::OpenedFile;
use super::binary::{BinaryRows, NumberKind, Scalar};
use super::spaced::{AfterRows, SpacedRows};
use super::text_header::Body;
use crate::input::bytes::Bytes;
use crate::input::columns::Columns;
use crate::input::lines::words;
use crate::input::spec::Role;

pub(super) fn detect(lines: &[String]) -> bool {
    lines.iter().find(|line| !line.is_empty()).is_some_and(|line| line == "ply")
}

/// A kind of row that the header declares, such as `vertex` or `face`.
struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

#[derive(Clone)]
struct Property {
    name: String,
    scalar: Scalar,
    /// The type of the list's length, or `None` if the property is a single number.
    length: Option<Scalar>,
}

pub(super) fn open(bytes: Bytes) -> Result<OpenedFile> {
    let (header, body) = Body::after_header(bytes, "end_header")?;
    let (is_text, elements) = parse_header(&header)?;
    let place = elements
        .iter()
        .position(|element| element.name == "vertex")
        .context("it has no vertices")?;
    let Element { count, properties, .. } = &elements[place];
    // Only the properties that are single numbers become columns.
    let plain: Vec<_> = properties.iter().filter(|property| property.length.is_none()).collect();
    let names = plain.iter().map(|property| property.name.to_lowercase()).collect();
    let columns = Columns::fixed(
        names,
        ["x", "y", "z"],
        &[(Role::Radius, "radius"), (Role::Diameter, "diameter")],
    );
    if is_text {
        let mut lines = body.into_lines();
        elements[..place].iter().try_for_each(|element| lines.skip(element.count))?;
        let is_last = elements[place + 1..].iter().all(|element| element.count == 0);
        let after = if is_last { AfterRows::Nothing } else { AfterRows::Anything };
        let are_lists = properties.iter().map(|property| property.length.is_some()).collect();
        let words =
            SpacedRows::new(lines, *count, Some(plain.len()), after).without_lists(are_lists);
        return Ok(OpenedFile::new(words, columns));
    }
    let mut reader = body.into_bytes()?;
    elements[..place].iter().try_for_each(|element| skip(element, &mut reader))?;
    if plain.len() < properties.len() {
        let (properties, row) = (properties.clone(), VecDeque::new());
        reader = Box::new(BufReader::new(WithoutLists { reader, properties, row }));
    }
    let scalars: Vec<_> = plain.iter().map(|property| property.scalar).collect();
    Ok(OpenedFile::new(BinaryRows::by_row(reader, &scalars, Some(*count), false), columns))
}

/// Gives whether the body is text, and the elements in the order of the file.
fn parse_header(header: &[String]) -> Result<(bool, Vec<Element>)> {
    let (mut format, mut elements) = ("", Vec::<Element>::new());
    for (line, number) in header.iter().zip(1..) {
        let is_big_endian = format == "binary_big_endian";
        let scalar = |name| scalar(name, is_big_endian);
        let mut add = |name: &str, scalar, length| {
            elements.last_mut().map(|element| {
                element.properties.push(Property { name: name.into(), scalar, length })
            })
        };
        let understood = match words(line)[..] {
            ["format", name @ ("ascii" | "binary_little_endian" | "binary_big_endian"), _]
                if format.is_empty() =>
            {
                format = name;
                Some(())
            }
            ["element", name, count] if !format.is_empty() => count.parse().ok().map(|count| {
                elements.push(Element { name: name.into(), count, properties: Vec::new() })
            }),
            ["property", "list", length, item, name] => scalar(item)
                .zip(scalar(length))
                .and_then(|(item, length)| add(name, item, Some(length))),
            ["property", kind, name] => scalar(kind).and_then(|scalar| add(name, scalar, None)),
            [] | ["ply" | "comment" | "obj_info" | "end_header", ..] => Some(()),
            _ => None,
        };
        understood.with_context(|| format!("line {number} of its PLY header cannot be read"))?;
    }
    Ok((format == "ascii", elements))
}

fn scalar(name: &str, is_big_endian: bool) -> Option<Scalar> {
    let (kind, size) = match name {
        "char" | "int8" => (NumberKind::Signed, 1),
        "uchar" | "uint8" | "bool" => (NumberKind::Unsigned, 1),
        "short" | "int16" => (NumberKind::Signed, 2),
        "ushort" | "uint16" => (NumberKind::Unsigned, 2),
        "int" | "int32" => (NumberKind::Signed, 4),
        "uint" | "uint32" => (NumberKind::Unsigned, 4),
        "int64" => (NumberKind::Signed, 8),
        "uint64" => (NumberKind::Unsigned, 8),
        "float" | "float32" => (NumberKind::Float, 4),
        "double" | "float64" => (NumberKind::Float, 8),
        _ => return None,
    };
    Scalar::new(kind, size, is_big_endian)
}

/// Passes over the binary rows of an element that stands before the vertices.
fn skip(Element { name, count, properties }: &Element, reader: &mut dyn BufRead) -> Result<()> {
    // Each row reads at least one byte, so the end of the file stops the loop if the count is
    // false.
    for _ in 0..if properties.is_empty() { 0 } else { *count } {
        copy_row(properties, reader, &mut io::sink())
            .with_context(|| format!("it is cut short in the element {name}"))?;
    }
    Ok(())
}

/// Copies one binary row to `numbers`, and leaves out its lists.
fn copy_row(
    properties: &[Property],
    reader: &mut dyn BufRead,
    numbers: &mut impl io::Write,
) -> io::Result<()> {
    let mut bytes = [0; 8];
    for Property { scalar, length, .. } in properties {
        let first = &mut bytes[..length.unwrap_or(*scalar).size];
        reader.read_exact(first)?;
        let Some(items) = length.map(|length| length.decode(first)) else {
            numbers.write_all(first)?;
            continue;
        };
        if items < 0.0 || items.fract() != 0.0 {
            return Err(io::Error::other(format!("a list has the length {items}")));
        }
        let size = (items as u64).saturating_mul(scalar.size as u64);
        if io::copy(&mut reader.take(size), &mut io::sink())? < size {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(())
}

/// A stream of binary rows with their lists removed. An incomplete last row is left out.
struct WithoutLists {
    reader: Box<dyn BufRead>,
    properties: Vec<Property>,
    row: VecDeque<u8>,
}

impl Read for WithoutLists {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.row.is_empty() {
            match copy_row(&self.properties, &mut self.reader, &mut self.row) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => self.row.clear(),
                other => other?,
            }
        }
        self.row.read(buffer)
    }
}
