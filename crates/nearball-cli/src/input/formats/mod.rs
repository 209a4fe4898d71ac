//! Detects a file's format, and opens it with the module for that format.
//!
//! Each format implements [`Rows`], which gives one row at a time and can locate a bad cell. No
//! format allocates memory for bytes that a header only promises. Those two needs are why the small
//! headers of PLY, PCD and `.npy` are parsed here and not by libraries.

mod arff;
mod binary;
mod frames;
mod lammps;
mod npy;
mod pcd;
mod ply;
mod pqr;
mod spaced;
mod table;
mod text_header;
mod unsupported;
mod xyz;
mod xyzd;

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::bytes::Bytes;
use super::columns::Columns;
use super::layout::Layout;
use super::lines::first_lines;
use super::number::CellFault;
use super::spec::ColumnSpec;

pub(super) use spaced::MissingRows;

/// A file of one format, read a row at a time.
pub(super) trait Rows {
    /// Moves to the next data row, if there is one.
    fn advance(&mut self, layout: &Layout) -> Result<bool>;

    /// The number in a column of the current row.
    fn number(&mut self, column: usize) -> Result<f64, CellFault>;

    /// Whether the current row, which is invalid, may not be a data row at all. It may be a
    /// heading, for example, which should not take an id.
    fn may_not_be_data(&self) -> bool {
        false
    }

    /// The text in a column of the current row, for messages.
    fn text(&self, column: usize) -> String;

    /// The location of the current row, such as "line 7", for messages.
    fn location(&self) -> String;
}

/// A file whose header has been read.
pub(super) struct OpenedFile {
    pub(super) rows: Box<dyn Rows>,
    pub(super) columns: Columns,
    /// An addition to the note on what was read, such as the file's periodic box.
    pub(super) remark: Option<String>,
    pub(super) warning: Option<String>,
    /// Text to put before the error if the data's columns cannot be given roles without
    /// `--columns`.
    pub(super) hint: Option<String>,
}

impl OpenedFile {
    fn new(rows: impl Rows + 'static, columns: Columns) -> Self {
        Self { rows: Box::new(rows), columns, remark: None, warning: None, hint: None }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Table,
    Arff,
    Xyzd,
    Npy,
    Pqr,
    Lammps,
    Xyz,
    Ply,
    Pcd,
}

pub(super) fn open(
    path: &Path,
    spec: Option<&ColumnSpec>,
    frame: Option<usize>,
) -> Result<OpenedFile> {
    let bytes = Bytes::open(path)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |parts| parts.1);
    let format = detect(&bytes, extension, spec)?;
    let has_frames = matches!(format, Format::Pqr | Format::Lammps | Format::Xyz);
    ensure!(has_frames || frame.unwrap_or(0) == 0, "it has only frame 0; leave out --frame");
    match format {
        Format::Table => table::open(bytes, spec, extension),
        Format::Arff => arff::open(bytes),
        Format::Xyzd => xyzd::open(bytes),
        Format::Npy => npy::open(bytes),
        Format::Pqr => pqr::open(bytes, frame),
        Format::Lammps => lammps::open(bytes, frame),
        Format::Xyz => xyz::open(bytes, frame),
        Format::Ply => ply::open(bytes),
        Format::Pcd => pcd::open(bytes),
    }
}

/// Detects the format from the file's first bytes, or else from its extension.
fn detect(bytes: &Bytes, extension: &str, spec: Option<&ColumnSpec>) -> Result<Format> {
    let head = &bytes.head;
    let lines = first_lines(head);
    // If `--columns` gives positions, lines of atoms are read as a plain table and not as PQR.
    let has_atoms = !matches!(spec, Some(ColumnSpec::ByPosition(_))) && pqr::has_atoms(&lines);
    Ok(match extension {
        _ if head.starts_with(npy::MAGIC) => Format::Npy,
        "npy" => bail!("not a NumPy array: the label is missing"),
        "xyzd" => Format::Xyzd,
        _ if let Some(refusal) = unsupported::refusal(head, &lines) => bail!(refusal),
        _ if arff::detect(&lines, extension) => Format::Arff,
        _ if ply::detect(&lines) => Format::Ply,
        _ if pcd::detect(&lines) => Format::Pcd,
        _ if lammps::detect(&lines) => Format::Lammps,
        _ if xyz::detect(&lines, bytes.head_is_whole_file, extension, spec) => Format::Xyz,
        "pqr" => Format::Pqr,
        "xyzr" => Format::Table,
        "pdb" | "ent" if has_atoms => bail!(unsupported::PDB),
        _ if has_atoms && pqr::is_pdb(&lines) => bail!(unsupported::PDB),
        _ if has_atoms => Format::Pqr,
        _ => Format::Table,
    })
}
