//! The Point Cloud Library's PCD, in text, binary or compressed.

use std::io::Read;
use std::iter::repeat_n;

use anyhow::{Context, Result, bail, ensure};
use nearball_engine::room;

use super::Opened;
use super::cloud::Body;
use super::records::{Kind, Records, Scalar};
use super::words::{After, Words};
use crate::input::bytes::Bytes;
use crate::input::cast::{Columns, MAX_COLUMNS};
use crate::input::lines::words;
use crate::input::spec::Role;

/// The most bytes that LZF makes of one, in a vector that doubles.
const MAX_GROWTH: usize = 2 * 88;

pub(super) fn begins(lines: &[String]) -> bool {
    let keys: Vec<_> = lines
        .iter()
        .filter_map(|line| line.split(' ').next())
        .filter(|key| !key.is_empty() && !key.starts_with('#'))
        .collect();
    matches!(keys[..], ["VERSION", "FIELDS", ..] | ["FIELDS", "SIZE", ..])
}

pub(super) fn open(bytes: Bytes) -> Result<Opened> {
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
            let kind = [("F", Kind::Float), ("I", Kind::Signed), ("U", Kind::Unsigned)]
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
            Opened::new(Words::new(lines, count, Some(scalars.len()), After::Nothing), columns)
        }
        // The library pads its files to whole pages.
        ["binary"] => {
            Opened::new(Records::by_row(body.into_bytes()?, &scalars, Some(count), false), columns)
        }
        ["binary_compressed"] => {
            let size = count.saturating_mul(scalars.iter().map(|scalar| scalar.size as u64).sum());
            Opened::new(
                Records::by_field(unpack(body.into_bytes()?, size)?, &fields, count),
                columns,
            )
        }
        _ => bail!("its DATA are not ascii, binary or binary_compressed"),
    })
}

/// The `size` bytes of a compressed body.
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
    room::need::<u8>((2 * size as usize).min(MAX_GROWTH * packed.len()));
    lzf(&packed, size as usize).context("its compressed numbers are damaged")
}

/// Undoes LZF, which must give `size` bytes. The result grows with the input.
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
        // The run may overlap its own copy.
        (start..start + length + 2).for_each(|at| out.push(out[at]));
    }
    (out.len() == size).then_some(out)
}
