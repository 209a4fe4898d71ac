//! One module a format, behind one step that tells them apart.
//!
//! Each gives its rows one at a time, with the place and the text of a bad cell, and holds only bytes
//! that it has read. That is why the small headers of PLY, PCD and `.npy` are parsed here.

mod cloud;
mod foreign;
mod frames;
mod lammps;
mod npy;
mod pcd;
mod ply;
mod pqr;
mod records;
mod table;
mod words;
mod xyz;
mod xyzd;

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::bytes::Bytes;
use super::cast::Columns;
use super::layout::Layout;
use super::lines::first_lines;
use super::number::Fault;
use super::spec::Spec;

pub(super) use words::MissingRows;

/// A file of one format, read a row at a time.
pub(super) trait Rows {
    /// Moves to the next data row, if there is one.
    fn advance(&mut self, layout: &Layout) -> Result<bool>;

    /// The number in a column of the current row.
    fn number(&mut self, column: usize) -> Result<f64, Fault>;

    /// A column's text, for messages.
    fn text(&self, column: usize) -> String;

    /// The current row, such as "line 7", for messages.
    fn place(&self) -> String;
}

/// A file whose header has been read.
pub(super) struct Opened {
    pub(super) rows: Box<dyn Rows>,
    pub(super) columns: Columns,
    /// What else the file says, such as its periodic box.
    pub(super) remark: Option<String>,
    pub(super) warning: Option<String>,
}

impl Opened {
    fn new(rows: impl Rows + 'static, columns: Columns) -> Self {
        Self { rows: Box::new(rows), columns, remark: None, warning: None }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Table,
    Xyzr,
    Xyzd,
    Npy,
    Pqr,
    Lammps,
    Xyz,
    Ply,
    Pcd,
}

pub(super) fn open(path: &Path, spec: Option<&Spec>, frame: Option<usize>) -> Result<Opened> {
    let bytes = Bytes::open(path)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |parts| parts.1);
    let format = detect(&bytes, extension, spec)?;
    let has_frames = matches!(format, Format::Pqr | Format::Lammps | Format::Xyz);
    ensure!(has_frames || frame.unwrap_or(0) == 0, "it has only frame 0; leave out --frame");
    match format {
        Format::Table | Format::Xyzr => table::open(bytes, spec, format == Format::Xyzr),
        Format::Xyzd => xyzd::open(bytes),
        Format::Npy => npy::open(bytes),
        Format::Pqr => pqr::open(bytes, frame),
        Format::Lammps => lammps::open(bytes, frame),
        Format::Xyz => xyz::open(bytes, frame),
        Format::Ply => ply::open(bytes),
        Format::Pcd => pcd::open(bytes),
    }
}

/// Knows a format by the file's first bytes, or else by its extension.
fn detect(bytes: &Bytes, extension: &str, spec: Option<&Spec>) -> Result<Format> {
    let head = &bytes.head;
    let lines = first_lines(head);
    // Atoms with their columns given by position are a table, whatever else they look like.
    let has_atoms = !matches!(spec, Some(Spec::ByPosition(_))) && pqr::has_atoms(&lines);
    Ok(match extension {
        _ if head.starts_with(npy::LABEL) => Format::Npy,
        "npy" => bail!("not a NumPy array: the label is missing"),
        "xyzd" => Format::Xyzd,
        _ if let Some(refusal) = foreign::refusal(head, &lines) => bail!(refusal),
        _ if ply::begins(&lines) => Format::Ply,
        _ if pcd::begins(&lines) => Format::Pcd,
        _ if lammps::begins(&lines) => Format::Lammps,
        _ if xyz::begins(&lines, bytes.is_all_head, extension, spec) => Format::Xyz,
        "pqr" => Format::Pqr,
        "xyzr" => Format::Xyzr,
        "pdb" | "ent" if has_atoms => bail!(foreign::PDB),
        _ if has_atoms && pqr::is_pdb(&lines) => bail!(foreign::PDB),
        _ if has_atoms => Format::Pqr,
        _ => Format::Table,
    })
}
