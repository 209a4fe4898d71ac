//! XYZ and extended XYZ: a count, a comment, and a line for each atom.

mod comment;
mod signs;

use anyhow::{Context, Result};

use super::words::{After, Words};
use super::{Opened, frames};
use crate::input::bytes::Bytes;
use crate::input::cast::Columns;
use crate::input::lines::{Lines, first_lines, words};
use crate::input::number::is_count;
use crate::input::spec::Role;

pub(super) use signs::begins;

pub(super) fn open(bytes: Bytes, frame: Option<usize>) -> Result<Opened> {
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
    let after = if frame.is_some() { After::Anything } else { After::NoFrame(is_count) };
    let opened = Opened::new(
        Words::new(lines, count, width, after),
        Columns::fixed(names, ["x", "y", "z"], &sizes),
    );
    let remark = comment::lattice(&comment).and_then(|lattice| lattice.remark(3));
    Ok(Opened { remark, ..opened })
}

/// The count and the comment of the frame that follows `passed` others.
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
