//! XYZ and extended XYZ: a count, a comment, and a line for each atom.

use anyhow::{Context, Result, ensure};

use super::Opened;
use super::frames::{self, Lattice};
use super::words::{After, Words};
use crate::input::bytes::Bytes;
use crate::input::cast::{Columns, MAX_COLUMNS};
use crate::input::lines::{Lines, first_lines, words};
use crate::input::number::parse;
use crate::input::spec::{Role, Spec, is_header};

/// A table may begin with a count too. Then its second line is a header or a row.
pub(super) fn begins(lines: &[String], spec: Option<&Spec>) -> bool {
    let [count, comment, first, ..] = lines else { return false };
    let (cells, above) = (words(first), words(comment));
    let is_number = |cell: &&str| parse(cell.as_bytes()).is_some();
    let is_atom = |cells: &[&str]| matches!(cells, [kind, x, y, z, ..] if [*x, y, z].iter().all(is_number) && (is_count(kind) || !is_number(kind)));
    let is_like_a_table = above.len() == cells.len()
        && (above.iter().skip(1).all(is_number)
            || is_header(above.iter().map(|cell| cell.as_bytes()), spec));
    is_count(count)
        && (value_of("Properties", comment).is_some() || (is_atom(&cells) && !is_like_a_table))
}

fn is_count(line: &str) -> bool {
    line.parse::<u64>().is_ok()
}

pub(super) fn open(bytes: Bytes, frame: Option<usize>) -> Result<Opened> {
    let first_row = first_lines(&bytes.head).get(2).map_or(4, |row| words(row).len());
    let mut lines = Lines::new(bytes)?;
    for passed in 0..frame.unwrap_or(0) {
        let (count, _) = read_header(&mut lines, passed)?;
        lines.skip(count)?;
    }
    let (count, comment) = read_header(&mut lines, frame.unwrap_or(0))?;
    let properties = value_of("Properties", &comment).map(property_names).transpose()?;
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
    Ok(Opened { remark: lattice(&comment).and_then(|lattice| lattice.remark(3)), ..opened })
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

/// The value of `key=value` or `key="value"` in an extended comment.
fn value_of<'a>(key: &str, comment: &'a str) -> Option<&'a str> {
    let (at, _) = comment.match_indices('=').find(|&(at, _)| {
        comment[..at]
            .split_whitespace()
            .next_back()
            .is_some_and(|word| word.eq_ignore_ascii_case(key))
    })?;
    let rest = comment[at + 1..].trim_start();
    match rest.strip_prefix(['"', '\'']) {
        Some(quoted) => quoted.split(['"', '\'']).next(),
        None => rest.split_whitespace().next(),
    }
}

/// The columns of a list such as `species:S:1:pos:R:3`.
fn property_names(list: &str) -> Result<Vec<String>> {
    let (parts, mut names) = (list.split(':').collect::<Vec<_>>(), Vec::new());
    let (properties, rest) = parts.as_chunks();
    ensure!(rest.is_empty(), "its Properties are not a list of name:type:count");
    for [name, _, count] in properties {
        let count = count.parse().ok().filter(|&count: &usize| count <= MAX_COLUMNS - names.len());
        match (
            &*name.to_lowercase(),
            count.with_context(|| format!("the property {name} has no usable count"))?,
        ) {
            ("pos" | "positions", count @ ..=3) => {
                names.extend(["x", "y", "z"][..count].iter().map(|&axis| axis.into()))
            }
            // ASE names the atomic number Z.
            ("x" | "y" | "z", 1) => names.push(format!("{name}_1")),
            (name, 1) => names.push(name.into()),
            (name, count) => names.extend((1..=count).map(|part| format!("{name}_{part}"))),
        }
    }
    Ok(names)
}

fn lattice(comment: &str) -> Option<Lattice> {
    let items = |key| {
        Some(
            value_of(key, comment)?
                .split([' ', '\t', ',', '[', ']'])
                .filter(|item| !item.is_empty()),
        )
    };
    let numbers: Vec<f64> = items("Lattice")?.map_while(|item| item.parse().ok()).collect();
    let walls = items("pbc").map_or(vec![true; 3], |walls| {
        walls.map(|wall| wall.starts_with(['T', 't', '1'])).collect()
    });
    Some(Lattice {
        origin: [0.0; 3],
        edges: numbers.as_chunks().0.try_into().ok()?,
        is_periodic: walls.try_into().ok()?,
    })
}
