//! Reads the Point Cloud Library's PCD files, whose body is text, binary or compressed.

use std::io::Read;
use std::iter::repeat_n;

use anyhow::{Context, Result, bail, ensure};
use nearball::points::memory;

use super::OpenedFile;
use super::binary::{BinaryRows, NumberKind, Scalar};
use super::spaced::{AfterRows, SpacedRows};
use super::text_header::Body;
use crate::input::bytes::Bytes;
use crate::input::columns::{Columns, MAX_COLUMNS};
use crate::input::lines::words;
use crate::input::spec::Role;

/// A bound on the memory that one compressed byte can need. LZF expands 3 bytes to at most 264, and
/// the vector that receives them may have twice the capacity that it uses.
const MAX_GROWTH: usize = 2 * 88;

pub(super) fn detect(lines: &[String]) -> bool {
    let keys: Vec<_> = lines
        .iter()
        .filter_map(|line| line.split(' ').next())
        .filter(|key| !key.is_empty() && !key.starts_with('#'))
        .collect();
    matches!(keys[..], ["VERSION", "FIELDS", ..] | ["FIELDS", "SIZE", ..])
}

pub(super) fn open(bytes: Bytes) -> Result<OpenedFile> {
    let (header, body) = Body::after_header(bytes, "DATA")?;
    let entry = |key: &str| {
        header
            .iter()
            .map(|line| words(line))
            .find(|words| words.first() == Some(&key))
            .map(|words| words[1..].to_vec())
    };
    let needed = |key: &str| entry(key).with_context(|| format!("its PCD header has no {key}"));
    let whole = |key| entry(key)?.first()?.parse::<u64>().ok();
    let count = whole("POINTS")
        .or_else(|| whole("WIDTH")?.checked_mul(whole("HEIGHT")?))
        .context("its PCD header has no count of points")?;

    let (field_names, sizes, kinds) = (needed("FIELDS")?, needed("SIZE")?, needed("TYPE")?);
    let repeats = entry("COUNT").unwrap_or_else(|| vec!["1"; field_names.len()]);
    let (mut names, mut fields) = (Vec::new(), Vec::new());
    for (at, name) in field_names.iter().enumerate() {
        let field = || {
            let kind =
                [("F", NumberKind::Float), ("I", NumberKind::Signed), ("U", NumberKind::Unsigned)]
                    .into_iter()
                    .find(|kind| Some(&kind.0) == kinds.get(at))?
                    .1;
            let repeat = repeats
                .get(at)?
                .parse()
                .ok()
                .filter(|&repeat| repeat <= MAX_COLUMNS - names.len())?;
            Some((Scalar::new(kind, sizes.get(at)?.parse().ok()?, false)?, repeat))
        };
        let (scalar, repeat) = field()
            .with_context(|| format!("its field {name} has no usable SIZE, TYPE and COUNT"))?;
        names.extend(
            (1..=repeat).map(|part| {
                if repeat == 1 { name.to_lowercase() } else { format!("{name}_{part}") }
            }),
        );
        fields.push((scalar, repeat));
    }
    let scalars: Vec<_> =
        fields.iter().flat_map(|&(scalar, repeat)| repeat_n(scalar, repeat)).collect();
    let columns = Columns::fixed(names, ["x", "y", "z"], &[(Role::Radius, "radius")]);
    Ok(match needed("DATA")?[..] {
        ["ascii"] => {
            let lines = body.into_lines();
            OpenedFile::new(
                SpacedRows::new(lines, count, Some(scalars.len()), AfterRows::Nothing),
                columns,
            )
        }
        // The Point Cloud Library pads its files to whole pages, so bytes may follow the last row.
        ["binary"] => OpenedFile::new(
            BinaryRows::by_row(body.into_bytes()?, &scalars, Some(count), false),
            columns,
        ),
        ["binary_compressed"] => {
            let size = count.saturating_mul(scalars.iter().map(|scalar| scalar.size as u64).sum());
            OpenedFile::new(
                BinaryRows::by_field(unpack(body.into_bytes()?, size)?, &fields, count),
                columns,
            )
        }
        _ => bail!("its DATA are not ascii, binary or binary_compressed"),
    })
}

/// Reads and decompresses a body that must hold `size` bytes of numbers.
fn unpack(mut reader: impl Read, size: u64) -> Result<Vec<u8>> {
    let mut sizes = [[0; 4]; 2];
    reader.read_exact(sizes.as_flattened_mut()).context("it is cut short")?;
    let [packed_size, claimed] = sizes.map(|bytes| u64::from(u32::from_le_bytes(bytes)));
    ensure!(claimed == size, "its header promises {size} bytes of numbers, and it holds {claimed}");
    let mut packed = Vec::new();
    ensure!(
        reader.take(packed_size).read_to_end(&mut packed)? as u64 == packed_size,
        "it is cut short"
    );
    memory::check_available((2 * size as usize).min(MAX_GROWTH * packed.len()))?;
    lzf(&packed, size as usize).context("its compressed numbers are damaged")
}

/// Decompresses LZF, or gives `None` if the data are damaged or do not give `size` bytes. The
/// result grows as it is decoded, so a false `size` allocates nothing.
fn lzf(mut packed: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    while let Some(&control) = packed.split_off_first().filter(|_| out.len() <= size) {
        let (mut length, low_bits) = (usize::from(control >> 5), usize::from(control & 31));
        if length == 0 {
            out.extend(packed.split_off(..=low_bits)?);
            continue;
        }
        if length == 7 {
            length += usize::from(*packed.split_off_first()?);
        }
        let back = (low_bits << 8) + usize::from(*packed.split_off_first()?) + 1;
        let start = out.len().checked_sub(back)?;
        // The bytes are copied one by one, because the source may overlap the destination.
        (start..start + length + 2).for_each(|at| out.push(out[at]));
    }
    (out.len() == size).then_some(out)
}
