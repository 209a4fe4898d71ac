//! Reads XYZ and extended XYZ. Each frame has a count, a comment line, and a line for each atom.

mod comment;
mod detection;

use anyhow::{Context, Result};

use super::spaced::{AfterRows, SpacedRows};
use super::{OpenedFile, frames};
use crate::input::bytes::Bytes;
use crate::input::columns::Columns;
use crate::input::lines::{Lines, first_lines, words};
use crate::input::number::is_count;
use crate::input::spec::Role;

pub(super) use detection::detect;

pub(super) fn open(bytes: Bytes, frame: Option<usize>) -> Result<OpenedFile> {
    let first_row = first_lines(&bytes.head).get(2).map_or(4, |row| words(row).len());
    let mut lines = Lines::new(bytes)?;
    for passed in 0..frame.unwrap_or(0) {
        let (count, _) = read_header(&mut lines, passed)?;
        lines.skip(count)?;
    }
    let (count, comment) = read_header(&mut lines, frame.unwrap_or(0))?;
    let properties = comment::columns(&comment).transpose()?;
    let width = properties.as_ref().map(Vec::len);
    let names = properties.unwrap_or_else(|| {
        let known = ["element", "x", "y", "z"].into_iter().chain(std::iter::repeat(""));
        known.take(first_row.max(4)).map(str::to_owned).collect()
    });
    let sizes = [(Role::Radius, "radius"), (Role::Radius, "radii"), (Role::Diameter, "diameter")];
    let after = if frame.is_some() { AfterRows::Anything } else { AfterRows::NoFrame(is_count) };
    let is_like_a_row = detection::is_atom(&comment) && words(&comment).len() == first_row;
    let line_like_a_row = is_like_a_row.then(|| lines.number());
    let opened = OpenedFile::new(
        SpacedRows::new(lines, count, width, after).below_possible_row(line_like_a_row),
        Columns::fixed(names, ["x", "y", "z"], &sizes),
    );
    let remark = comment::lattice(&comment).and_then(|lattice| lattice.remark(3));
    Ok(OpenedFile { remark, ..opened })
}

/// Reads a frame's count and its comment. `passed` is the number of frames before it.
fn read_header(lines: &mut Lines, passed: usize) -> Result<(u64, String)> {
    let mut count = String::new();
    while count.is_empty() {
        count = lines.next_text()?.ok_or_else(|| frames::too_few(passed))?;
    }
    let count = count
        .parse()
        .ok()
        .with_context(|| format!("line {} is no count of atoms", lines.number()))?;
    Ok((count, lines.next_text()?.context("it is cut short before its atoms")?))
}
