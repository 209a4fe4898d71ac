//! LAMMPS text dumps.

use std::ops::Range;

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

/// The kinds of coordinates that a dump may have, the best first: plain, unwrapped, and both scaled.
const KINDS: [[&str; 3]; 4] =
    [["x", "y", "z"], ["xu", "yu", "zu"], ["xs", "ys", "zs"], ["xsu", "ysu", "zsu"]];
const FIRST_SCALED: usize = 2;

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
    let kinds = KINDS.map(|axes| axes.map(|axis| names.iter().position(|name| name == axis)));
    // The kind with the most axes, and for an axis that it lacks, the best kind that has it.
    let main = (0..KINDS.len()).rev().max_by_key(|&kind| kinds[kind].iter().flatten().count());
    let chosen = [0, 1, 2].map(|axis| {
        main.into_iter().chain(0..KINDS.len()).find(|&kind| kinds[kind][axis].is_some())
    });
    let axes = [0, 1, 2].map(|axis| KINDS[chosen[axis].unwrap_or(0)][axis]);
    let remark = lattice.and_then(|lattice| lattice.remark(chosen.iter().flatten().count()));
    ensure!(
        lattice.is_some() || kinds[FIRST_SCALED..] == [[None; 3]; 2],
        "its coordinates are scaled, and it has no box"
    );
    let after = if frame.is_some() {
        After::Anything
    } else {
        After::NoFrame(|line| line.starts_with("ITEM:"))
    };
    let words = Words::new(lines, count, Some(names.len()), after);
    let dump = Dump { words, lattice, kinds, chosen };
    let columns =
        Columns::fixed(names, axes, &[(Role::Radius, "radius"), (Role::Diameter, "diameter")]);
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
    /// For each of the `KINDS`, the column of each axis.
    kinds: [[Option<usize>; 3]; 4],
    /// For each axis, the kind that is read unless `--columns` names another.
    chosen: [Option<usize>; 3],
}

impl Dump {
    /// The sum of what these edges of the box add to the coordinate on `axis`.
    fn along(
        &mut self,
        lattice: &Lattice,
        kind: usize,
        axis: usize,
        edges: Range<usize>,
    ) -> Result<f64, Fault> {
        let mut coordinate = lattice.origin[axis];
        for edge in edges.filter(|&edge| lattice.edges[edge][axis] != 0.0) {
            coordinate += lattice.edges[edge][axis] * self.share(lattice, kind, edge)?;
        }
        Ok(coordinate)
    }

    /// The scaled coordinate on `axis`, of this `kind` if the dump has that.
    fn share(&mut self, lattice: &Lattice, kind: usize, axis: usize) -> Result<f64, Fault> {
        let mut kinds = [kind].into_iter().chain(self.chosen[axis]);
        let Some((own, column)) = kinds.find_map(|own| Some((own, self.kinds[own][axis]?))) else {
            return Ok(0.0);
        };
        let value = self.words.number(column)?;
        if own >= FIRST_SCALED {
            return Ok(value);
        }
        if lattice.edges[..axis].iter().any(|edge| edge[axis] != 0.0) {
            let cause = "is scaled in a rotated box, and another axis is not; dump all alike";
            return Err(Fault::Ambiguous(cause.into()));
        }
        Ok((value - self.along(lattice, kind, axis, axis + 1..3)?) / lattice.edges[axis][axis])
    }
}

impl Rows for Dump {
    fn advance(&mut self, layout: &Layout) -> Result<bool> {
        self.words.advance(layout)
    }

    fn number(&mut self, column: usize) -> Result<f64, Fault> {
        let scaled = (FIRST_SCALED..KINDS.len()).find_map(|kind| {
            Some((kind, self.kinds[kind].iter().position(|&at| at == Some(column))?))
        });
        match scaled.zip(self.lattice) {
            Some(((kind, axis), lattice)) => self.along(&lattice, kind, axis, 0..3),
            None => self.words.number(column),
        }
    }

    fn text(&self, column: usize) -> String {
        self.words.text(column)
    }

    fn place(&self) -> String {
        self.words.place()
    }
}
