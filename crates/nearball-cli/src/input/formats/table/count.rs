//! Checks a table against the number of rows that a line above them states.
//!
//! Such a line is not a row, and gets no id. Skipping it is safe only if it really counts the rows,
//! so a table with more or fewer rows is refused. The check also catches lines that follow the
//! rows, such as a simulation's box.

use anyhow::{Result, bail, ensure};

use super::records::Record;
use crate::input::lines::decode;

/// What a line with a count is taken to mean.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CountKind {
    /// The line counts all rows of the file.
    WholeFile,
    /// The line counts the first block, and each further block has its own count, as in PTS.
    Blocks,
    /// The line is read as the first row, but the table is refused if the line turns out to count
    /// the other rows.
    Suspected,
    /// The line stands above a header, where it may be a title. So the table is refused only if
    /// exactly one more row, or another count, follows the rows that it counts.
    Title,
}

/// A stated number of rows, and the progress towards it.
pub(super) struct RowCount {
    pub(super) kind: CountKind,
    /// The number of the line that states the count.
    line: usize,
    promised: u64,
    /// The number of rows that have been read under this count.
    seen: u64,
}

impl RowCount {
    pub(super) fn new(kind: CountKind, line: usize, promised: u64) -> Self {
        Self { kind, line, promised, seen: 0 }
    }

    /// Counts `record` as a row, and gives true. Gives false if the record is instead the count of
    /// another block, and an error if it is one row too many.
    pub(super) fn admit(&mut self, record: &Record) -> Result<bool> {
        let is_row = match self.kind {
            CountKind::WholeFile | CountKind::Blocks => self.seen < self.promised,
            CountKind::Suspected => true,
            CountKind::Title => {
                self.seen != self.promised || record.len() > 1 || whole_numbers(record).is_none()
            }
        };
        if is_row {
            self.seen += 1;
            return Ok(true);
        }
        let (line, promised, here) = (self.line, self.promised, record.line.number);
        match whole_numbers(record).as_deref() {
            Some(&[next]) if self.kind == CountKind::Blocks => {
                *self = Self::new(self.kind, here, next)
            }
            Some([_]) => bail!(
                "line {here} counts a second block of rows, as in a PTS file of several scans; \
                 split the file there, or remove the counts to join the blocks"
            ),
            _ => bail!(
                "line {here} is past the {promised} rows that line {line} counts; remove what \
                 follows the rows, such as a box or faces, or remove line {line} if it is no count"
            ),
        }
        Ok(false)
    }

    /// Checks the count at the end of the file.
    pub(super) fn finish(&self) -> Result<()> {
        let Self { kind, line, promised, seen } = *self;
        let is_one_over = seen.checked_sub(1) == Some(promised);
        match kind {
            CountKind::Suspected => ensure!(!is_one_over, doubt(line)),
            CountKind::Title => ensure!(
                !is_one_over,
                "line {line} counts {promised} rows, and one more follows; remove the extra line, \
                 such as a box, or remove line {line} if it is no count"
            ),
            CountKind::WholeFile | CountKind::Blocks => ensure!(
                seen == promised,
                "line {line} seems to count {promised} rows, as in a PTS file, but {seen} follow; \
                 remove that line to read them"
            ),
        }
        Ok(())
    }
}

/// The message for a first row that may be the count of the other rows.
pub(super) fn doubt(line: usize) -> String {
    format!(
        "line {line} could be a row or the count of the rows; remove it, or name the columns above it"
    )
}

/// The cells of a record before any `#`, if they are all integers that are not negative.
pub(super) fn whole_numbers(record: &Record) -> Option<Vec<u64>> {
    let cells = record.cells().take(record.trimmed_len()).take_while(|cell| *cell != b"#");
    cells.map(|cell| decode(cell).parse().ok()).collect()
}
