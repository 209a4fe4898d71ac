//! LAMMPS text dumps.

use anyhow::{Context, Result, bail, ensure};

use super::frames::{self, Lattice};
use super::words::{After, Words};
use super::{Opened, Rows};
use crate::input::bytes::Bytes;
use crate::input::cast::Columns;
use crate::input::layout::Layout;
use crate::input::lines::{Lines, words};
use crate::input::number::Fault;
use crate::input::spec::Role;

/// The coordinates that a dump may have, the best first: plain, unwrapped, and both scaled.
const COORDINATES: [[&str; 3]; 4] = [["x", "y", "z"], ["xu", "yu", "zu"], SCALED[0], SCALED[1]];
const SCALED: [[&str; 3]; 2] = [["xs", "ys", "zs"], ["xsu", "ysu", "zsu"]];

pub(super) fn begins(lines: &[String]) -> bool {
    let items = ["ITEM: TIME", "ITEM: UNITS", "ITEM: NUMBER OF"];
    lines
        .iter()
        .find(|line| !line.is_empty())
        .is_some_and(|line| items.iter().any(|item| line.starts_with(item)))
}

struct Header {
    count: u64,
    lattice: Option<Lattice>,
    names: Vec<String>,
}

pub(super) fn open(bytes: Bytes, frame: Option<usize>) -> Result<Opened> {
    let mut lines = Lines::new(bytes)?;
    for passed in 0..frame.unwrap_or(0) {
        let header = read_header(&mut lines)?.ok_or_else(|| frames::too_few(passed))?;
        lines.skip(header.count)?;
    }
    let Header { count, lattice, names } =
        read_header(&mut lines)?.ok_or_else(|| frames::too_few(frame.unwrap_or(0)))?;
    let column = |wanted: &str| names.iter().position(|name| name == wanted);
    let found = |axes: &&[&str; 3]| axes.iter().filter(|name| column(name).is_some()).count();
    let axes = COORDINATES.iter().rev().max_by_key(found).unwrap_or(&COORDINATES[0]);
    let remark = lattice.and_then(|lattice| lattice.remark(found(&axes)));

    let scaled = SCALED.map(|axes| axes.map(column));
    ensure!(
        lattice.is_some() || scaled == [[None; 3]; 2],
        "its coordinates are scaled, and it has no box"
    );
    let after = if frame.is_some() {
        After::Anything
    } else {
        After::NoFrame(|line| line.starts_with("ITEM:"))
    };
    let dump = Dump { words: Words::new(lines, count, Some(names.len()), after), lattice, scaled };
    let columns =
        Columns::fixed(names, *axes, &[(Role::Radius, "radius"), (Role::Diameter, "diameter")]);
    Ok(Opened { remark, ..Opened::new(dump, columns) })
}

/// The items before a frame's atoms; none at the end of the file.
fn read_header(lines: &mut Lines) -> Result<Option<Header>> {
    let (mut count, mut lattice, mut has_begun) = (None, None, false);
    while let Some(line) = lines.next_text()? {
        let place = format!("line {}", lines.number());
        match words(&line)[..] {
            [] => continue,
            ["ITEM:", "NUMBER", "OF", "ATOMS"] => {
                count = Some(
                    lines
                        .next_text()?
                        .and_then(|text| text.parse().ok())
                        .context("the number of atoms is missing")
                        .context(place)?,
                );
            }
            ["ITEM:", "BOX", "BOUNDS", ref flags @ ..] => {
                lattice = Some(read_box(lines, flags).context(place)?)
            }
            ["ITEM:", "ATOMS", ref names @ ..] => {
                let count = count.context("the number of atoms is missing").context(place)?;
                return Ok(Some(Header {
                    count,
                    lattice,
                    names: names.iter().map(|&name| name.into()).collect(),
                }));
            }
            ["ITEM:", "TIMESTEP" | "TIME" | "UNITS"] => lines.skip(1)?,
            _ => bail!("{place} is no item of a dump of atoms"),
        }
        has_begun = true;
    }
    ensure!(!has_begun, "it is cut short before its atoms");
    Ok(None)
}

fn read_box(lines: &mut Lines, flags: &[&str]) -> Result<Lattice> {
    let (is_general, is_tilted) = (flags.contains(&"abc"), flags.contains(&"xy"));
    let needed = if is_general { 4 } else { 2 + usize::from(is_tilted) };
    let mut rows = [[0.0; 4]; 3];
    for row in &mut rows {
        let text = lines.next_text()?.unwrap_or_default();
        let numbers: Vec<f64> = words(&text).iter().map_while(|word| word.parse().ok()).collect();
        ensure!(numbers.len() == needed, "the box needs three lines of {needed} numbers");
        row[..needed].copy_from_slice(&numbers);
    }
    let is_periodic = flags.last_chunk().map_or([false; 3], |walls| walls.map(|wall| wall == "pp"));
    if is_general {
        return Ok(Lattice {
            origin: rows.map(|row| row[3]),
            edges: rows.map(|[x, y, z, _]| [x, y, z]),
            is_periodic,
        });
    }
    // The bounds are those of the upright box around the tilted one.
    let [xy, xz, yz] = rows.map(|row| row[2]);
    let origin = [rows[0][0] - xy.min(0.0) - xz.min(0.0), rows[1][0] - yz.min(0.0), rows[2][0]];
    let end = [rows[0][1] - xy.max(0.0) - xz.max(0.0), rows[1][1] - yz.max(0.0), rows[2][1]];
    let edges = [
        [end[0] - origin[0], 0.0, 0.0],
        [xy, end[1] - origin[1], 0.0],
        [xz, yz, end[2] - origin[2]],
    ];
    Ok(Lattice { origin, edges, is_periodic })
}

/// Rows whose scaled coordinates read as plain ones.
struct Dump {
    words: Words,
    lattice: Option<Lattice>,
    /// The columns of each kind of scaled coordinates.
    scaled: [[Option<usize>; 3]; 2],
}

impl Rows for Dump {
    fn advance(&mut self, layout: &Layout) -> Result<bool> {
        self.words.advance(layout)
    }

    fn number(&mut self, column: usize) -> Result<f64, Fault> {
        let axis_in = |kind: [Option<usize>; 3]| {
            Some((kind, kind.iter().position(|&at| at == Some(column))?))
        };
        let Some(((kind, axis), lattice)) =
            self.scaled.into_iter().find_map(axis_in).zip(self.lattice)
        else {
            return self.words.number(column);
        };
        let mut coordinate = lattice.origin[axis];
        for (edge, share) in lattice.edges.iter().zip(kind).filter(|(edge, _)| edge[axis] != 0.0) {
            coordinate += edge[axis] * share.map_or(Ok(0.0), |share| self.words.number(share))?;
        }
        Ok(coordinate)
    }

    fn text(&self, column: usize) -> String {
        self.words.text(column)
    }

    fn place(&self) -> String {
        self.words.place()
    }
}
