//! A saved index, with the notes by which commands treat it as they would the table that it came from.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, bail};
use nearball::points::memory;
use nearball_dynamic::Index;
use serde_json::{Value, json};

use super::data::LoadedBalls;
use super::rows::RowNumbers;
use crate::args::{Data, Usage, options_of};
use crate::console::Console;
use crate::input::DataSummary;
use crate::output::Sink;

/// A bound on the memory that JSON takes once it is parsed, as a multiple of its text.
const PARSED_BYTES_PER_BYTE: usize = 80;

pub(super) struct SavedIndex {
    pub(super) index: Index,
    pub(super) rows: RowNumbers,
    pub(super) columns: DataSummary,
}

impl SavedIndex {
    /// Writes the index of `data`, and gives the size of its file.
    pub(super) fn write(data: &LoadedBalls, sink: &mut Sink) -> Result<usize> {
        memory::check_available(data.rows.skipped() * PARSED_BYTES_PER_BYTE)?;
        let skipped: Vec<_> = data.rows.skipped_rows().collect();
        let notes =
            json!({ "skipped_rows": skipped, "program": data.description.columns.to_json() });
        let (index, notes) = (data.index()?, notes.to_string());
        let contents = index.contents().with_notes(notes.as_bytes())?;
        sink.write_with(|writer| Ok(contents.write_to(writer)?))?;
        Ok(contents.file_size())
    }

    pub(super) fn load(path: &Path, console: Console) -> Result<Self> {
        let saved = Self::read(path).with_context(|| path.display().to_string())?;
        let index = &saved.index;
        let (n, dimension, space) = (index.len(), index.dimension(), options_of(index.space()));
        console.note(format_args!("{}: an index of {n} in {dimension}-D; {space}", path.display()));
        Ok(saved)
    }

    fn read(path: &Path) -> Result<Self> {
        const DAMAGED: &str = "the index is damaged: its notes cannot be read";
        let (index, notes) = Index::read_with_notes(&mut File::open(path)?)?;
        memory::check_available(notes.len() * PARSED_BYTES_PER_BYTE)?;
        let notes = if notes.is_empty() {
            Value::Null
        } else {
            serde_json::from_slice(&notes).context(DAMAGED)?
        };
        let skipped = skipped_rows(&notes["skipped_rows"], index.len()).context(DAMAGED)?;
        Ok(Self {
            index,
            rows: RowNumbers::skipping(skipped),
            columns: DataSummary::from_json(&notes["program"]),
        })
    }

    /// Refuses the options for reading a table, and a space that is not the index's own.
    pub(super) fn check_options(&self, data: &Data) -> Result<()> {
        if data.columns.is_some() || data.skip_invalid || data.frame.is_some() {
            bail!(Usage(
                "--columns, --skip-invalid and --frame are for a table, not for a saved index"
                    .into()
            ));
        }
        data.check_same_space(self.index.space(), self.index.dimension(), "index")
    }
}

/// The numbers of the rows that were skipped among those of `len` balls, if `entry` is a valid list.
fn skipped_rows(entry: &Value, len: usize) -> Option<Vec<usize>> {
    let entries = if entry.is_null() { &[][..] } else { entry.as_array()? };
    let rows =
        entries.iter().map(|row| row.as_u64()?.try_into().ok()).collect::<Option<Vec<usize>>>()?;
    let is_valid =
        rows.is_sorted_by(|a, b| a < b) && rows.last().is_none_or(|&last| last < len + rows.len());
    is_valid.then_some(rows)
}
