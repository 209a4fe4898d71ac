//! Finds x, y, z and the radius in the rows of an `.xyzr` file, which may have labels on either
//! side.

use std::ops::Range;

use anyhow::{Result, bail};

use super::records::Record;
use super::start::has_running_ids;
use crate::input::columns::Columns;
use crate::input::number::is_number_or_missing;
use crate::input::spec::{ColumnSpec, is_header};

/// What is removed from the end of each row of a file, so that the row ends in its four numbers.
#[derive(Clone, Copy)]
pub(super) enum RowTrim {
    /// Only a trailing comment is removed. The file has a header, or `--columns` was given.
    Comment,
    /// If the value is true, the words after the row's numbers are removed too.
    SpacedRows(bool),
    /// Every cell after this number of cells is removed.
    AfterRows(usize),
}

impl RowTrim {
    /// Chooses from the position and the length of the run of numbers in the first row. This also
    /// removes the trailing comments from `sample`.
    pub(super) fn choose(sample: &mut [Record], spec: Option<&ColumnSpec>) -> Result<Self> {
        sample.iter_mut().for_each(|record| Self::Comment.apply(record));
        let rows = || sample.iter().filter(|record| !record.is_comment);
        let has_header = rows().any(|row| numbers(row).is_none() && is_header(row.cells(), spec));
        let runs: Vec<_> = rows().filter_map(|row| Some((row, numbers(row)?))).collect();
        let Some((_, run)) = runs.first().filter(|_| spec.is_none() && !has_header) else {
            return Ok(Self::Comment);
        };
        let rows: Vec<_> = runs.iter().map(|(row, _)| *row).collect();
        let has_words = runs.iter().any(|(row, run)| run.end < row.trimmed_len());
        let is_whole =
            |column| rows.iter().all(|row| row.get(column).iter().all(u8::is_ascii_digit));
        Ok(match run.len() {
            _ if run.start > 0 && (run.len() == 4 || !has_words) => Self::SpacedRows(has_words),
            4 if run.start == 0 && has_words => Self::AfterRows(4),
            4 => Self::SpacedRows(false),
            5 if run.start == 0 && has_running_ids(&rows) => {
                if has_words {
                    Self::AfterRows(5)
                } else {
                    Self::SpacedRows(false)
                }
            }
            // MSMS puts a flag between the radius and the name.
            5 if run.start == 0 && has_words && is_whole(4) => Self::AfterRows(4),
            len @ 6..
                if !has_words && (0..len - 4).all(is_whole) && !(len - 4..len).all(is_whole) =>
            {
                Self::SpacedRows(false)
            }
            len => bail!(
                "its rows have {len} numbers, and which are x, y, z and the radius is in doubt; \
                 add --columns x,y,z,r or --columns _,x,y,z,r"
            ),
        })
    }

    pub(super) fn apply(self, record: &mut Record) {
        let comment = record.cells().skip(4).position(|cell| matches!(cell, [b'#' | b'!', ..]));
        record.truncate(comment.map_or(usize::MAX, |at| at + 4));
        match self {
            Self::Comment | Self::SpacedRows(false) => {}
            Self::SpacedRows(true) => {
                record.truncate(numbers(record).map_or(usize::MAX, |run| run.end))
            }
            Self::AfterRows(len) => record.truncate(len),
        }
    }

    /// The columns of rows that were trimmed to `width` cells, or `None` if the rows need not end
    /// in their four numbers.
    pub(super) fn columns(self, width: usize) -> Option<Columns> {
        let labels = width.checked_sub(4).filter(|_| !matches!(self, Self::Comment))?;
        let names = std::iter::repeat_n("", labels).chain(["x", "y", "z", "r"]);
        Some(Columns::named(names.map(str::to_owned).collect()))
    }
}

/// The last run of four or more numbers in a row.
fn numbers(row: &Record) -> Option<Range<usize>> {
    let columns: Vec<_> = (0..row.len()).collect();
    let mut runs = columns.split(|&column| !is_number_or_missing(row.get(column)));
    runs.rfind(|run| run.len() >= 4).map(|run| run[0]..run[0] + run.len())
}
