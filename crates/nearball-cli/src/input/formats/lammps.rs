//! Reads one frame of a LAMMPS text dump, and converts scaled coordinates to plain ones.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::frames::{self, Lattice};
use super::spaced::{AfterRows, SpacedRows};
use super::{OpenedFile, Rows};
use crate::input::bytes::Bytes;
use crate::input::columns::Columns;
use crate::input::layout::Layout;
use crate::input::lines::{Lines, words};
use crate::input::number::CellFault;
use crate::input::spec::Role;

/// The names of each kind of coordinates, in order of preference: plain, unwrapped, scaled, and
/// scaled and unwrapped. A scaled coordinate is a fraction of an edge of the box.
const KINDS: [[&str; 3]; 4] =
    [["x", "y", "z"], ["xu", "yu", "zu"], ["xs", "ys", "zs"], ["xsu", "ysu", "zsu"]];
/// The index of the first of the `KINDS` that is scaled.
const FIRST_SCALED: usize = 2;

pub(super) fn detect(lines: &[String]) -> bool {
    let items = ["ITEM: TIME", "ITEM: UNITS", "ITEM: NUMBER OF"];
    lines
        .iter()
        .find(|line| !line.is_empty())
        .is_some_and(|line| items.iter().any(|item| line.starts_with(item)))
}

struct FrameHeader {
    count: u64,
    lattice: Option<Lattice>,
    names: Vec<String>,
}

pub(super) fn open(bytes: Bytes, frame: Option<usize>) -> Result<OpenedFile> {
    let mut lines = Lines::new(bytes)?;
    for passed in 0..frame.unwrap_or(0) {
        let header = read_header(&mut lines)?.ok_or_else(|| frames::too_few(passed))?;
        lines.skip(header.count)?;
    }
    let FrameHeader { count, lattice, names } =
        read_header(&mut lines)?.ok_or_else(|| frames::too_few(frame.unwrap_or(0)))?;
    let kinds = KINDS.map(|axes| axes.map(|axis| names.iter().position(|name| name == axis)));
    // Use the kind that has the most axes. An axis that it lacks comes from the most preferred kind
    // that has that axis.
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
        AfterRows::Anything
    } else {
        AfterRows::NoFrame(|line| line.starts_with("ITEM:"))
    };
    let words = SpacedRows::new(lines, count, Some(names.len()), after);
    let dump = DumpRows { words, lattice, kinds, chosen };
    let columns =
        Columns::fixed(names, axes, &[(Role::Radius, "radius"), (Role::Diameter, "diameter")]);
    Ok(OpenedFile { remark, ..OpenedFile::new(dump, columns) })
}

/// Reads the items before a frame's atoms. Gives `None` at the end of the file.
fn read_header(lines: &mut Lines) -> Result<Option<FrameHeader>> {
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
                return Ok(Some(FrameHeader {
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

/// Reads the three lines of a box. `flags` are the words after `ITEM: BOX BOUNDS`.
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
    // For a tilted box, LAMMPS gives the bounds of the axis-aligned box around it.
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

/// The atoms of one frame. A column of scaled coordinates gives plain coordinates when it is read.
struct DumpRows {
    words: SpacedRows,
    lattice: Option<Lattice>,
    /// For each of the `KINDS`, the column of each axis.
    kinds: [[Option<usize>; 3]; 4],
    /// For each axis, the kind that is read unless `--columns` names another.
    chosen: [Option<usize>; 3],
}

impl DumpRows {
    /// The box's origin on `axis`, plus each of these edges times the atom's scaled coordinate
    /// along that edge. With all three edges, this is the atom's plain coordinate.
    fn unscale(
        &mut self,
        lattice: &Lattice,
        kind: usize,
        axis: usize,
        edges: Range<usize>,
    ) -> Result<f64, CellFault> {
        let mut coordinate = lattice.origin[axis];
        for edge in edges.filter(|&edge| lattice.edges[edge][axis] != 0.0) {
            coordinate +=
                lattice.edges[edge][axis] * self.scaled_coordinate(lattice, kind, edge)?;
        }
        Ok(coordinate)
    }

    /// The atom's scaled coordinate on `axis`. It is read from the column of this `kind` if there
    /// is one, and is otherwise derived from the column chosen for the axis.
    fn scaled_coordinate(
        &mut self,
        lattice: &Lattice,
        kind: usize,
        axis: usize,
    ) -> Result<f64, CellFault> {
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
            return Err(CellFault::Ambiguous(cause.into()));
        }
        Ok((value - self.unscale(lattice, kind, axis, axis + 1..3)?) / lattice.edges[axis][axis])
    }
}

impl Rows for DumpRows {
    fn advance(&mut self, layout: &Layout) -> Result<bool> {
        self.words.advance(layout)
    }

    fn number(&mut self, column: usize) -> Result<f64, CellFault> {
        let scaled = (FIRST_SCALED..KINDS.len()).find_map(|kind| {
            Some((kind, self.kinds[kind].iter().position(|&at| at == Some(column))?))
        });
        match scaled.zip(self.lattice) {
            Some(((kind, axis), lattice)) => self.unscale(&lattice, kind, axis, 0..3),
            None => self.words.number(column),
        }
    }

    fn text(&self, column: usize) -> String {
        self.words.text(column)
    }

    fn location(&self) -> String {
        self.words.location()
    }
}
