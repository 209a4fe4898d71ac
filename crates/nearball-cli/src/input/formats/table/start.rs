//! Finds a table's header and its first data row, among titles, comments and a preamble.
//!
//! A preamble is made of lines that have numbers but are not rows; [`super::preamble`] finds it.

use anyhow::{Result, ensure};

use super::count::{self, CountKind, RowCount};
use super::preamble::LeadingRows;
use super::records::Record;
use super::shape::RowShape;
use super::{comments, headings};
use crate::input::columns::{Columns, RoleSource};
use crate::input::lines::decode;
use crate::input::number::{is_number_or_missing, parse};
use crate::input::spec::{ColumnSpec, is_header};

/// The number of rows from which a suspicious first row is an error and not a warning. Among fewer
/// rows, it may look like a count or like column numbers by chance. This is a judgement, not a
/// measurement: a lower value refuses more small files that are valid.
const FEW_ROWS: usize = 8;
/// The number of records at the start of a table in which a header that is one cell short is
/// sought. The value only has to exceed the number of title lines that files commonly have.
const SHORT_HEADER_LINES: usize = 10;

/// The first records of a table, from which its structure is inferred.
pub(super) struct Sample<'a> {
    pub(super) records: &'a [Record],
    pub(super) separator: u8,
    pub(super) is_whole_file: bool,
    pub(super) spec: Option<&'a ColumnSpec>,
}

/// Whether a table has a header, and how certain that is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HeaderKind {
    Missing,
    /// A line has a name that gives a role, or has the column numbers that pandas writes.
    Known,
    /// The names come from a comment, or from the last line of text above the rows, which may be
    /// only a title.
    Likely,
}

/// What was learned from the lines above a table's first data row.
pub(super) struct TableStart {
    pub(super) columns: Columns,
    pub(super) header: HeaderKind,
    /// The index in the sample of the record at which the data begin.
    pub(super) first_row: usize,
    /// The number of rows that a line above them states.
    pub(super) count: Option<RowCount>,
    /// The numbers of the first lines that are taken as rows, but may belong to a preamble.
    pub(super) doubtful_lines: Vec<usize>,
    pub(super) warning: Option<String>,
}

impl Sample<'_> {
    /// The indexes in the sample of the records from `first` on that are not comments, and those
    /// records.
    fn rows_from(&self, first: usize) -> (Vec<usize>, Vec<&Record>) {
        let records = self.records.iter().enumerate().skip(first);
        records.filter(|(_, record)| !record.is_comment).unzip()
    }

    /// The least number of cells that a valid row has.
    fn shortest_row(&self, start: &TableStart, width: usize) -> usize {
        // A row may be short only if a header names the columns and separators show which cells are
        // missing. It must then reach the last column that is needed.
        if start.header == HeaderKind::Missing || self.separator == b' ' {
            return width;
        }
        let is_needed = |name: &String| is_header([name.as_bytes()].into_iter(), self.spec);
        match self.spec {
            Some(ColumnSpec::ByPosition(roles)) => roles.iter().rposition(Option::is_some),
            _ => start.columns.names.iter().rposition(is_needed),
        }
        .map_or(0, |last| last + 1)
    }
}

impl TableStart {
    fn new(columns: Columns, header: HeaderKind, first_row: usize) -> Self {
        Self { columns, header, first_row, count: None, doubtful_lines: Vec::new(), warning: None }
    }

    /// Finds the header, skips any rows of units below it, and then skips any preamble.
    pub(super) fn find(sample: &Sample<'_>) -> Result<Self> {
        let mut start = Self::find_header(sample, 0)?;
        if start.header != HeaderKind::Missing {
            let (indexes, rows) = sample.rows_from(start.first_row);
            let annotations = headings::take_annotations(&rows, &mut start.columns.names);
            start.first_row = indexes[..annotations].last().map_or(start.first_row, |at| at + 1);
        }
        let (indexes, rows) = sample.rows_from(start.first_row);
        let width = median(rows.iter().map(|row| row.trimmed_len()));
        let leading = LeadingRows {
            rows: &rows,
            shape: RowShape::of(&rows, width),
            shortest_row: sample.shortest_row(&start, width),
            is_under_header: start.header == HeaderKind::Known
                || (start.header == HeaderKind::Likely && sample.separator != b' '),
            is_whole_file: sample.is_whole_file,
        };
        let preamble = leading.preamble()?;
        match indexes[..preamble.len].last() {
            Some(last) if leading.is_under_header => start.first_row = last + 1,
            Some(last) => start = Self::find_header(sample, last + 1)?,
            None if start.header == HeaderKind::Missing => start.check_suspected_count(&leading),
            None => {}
        }
        if let Some(columns) = preamble.columns.filter(|_| start.header == HeaderKind::Missing) {
            start.columns = columns;
        }
        let count = preamble.count.or(start.count);
        Ok(Self { count, doubtful_lines: preamble.doubtful_lines, ..start })
    }

    /// Looks for the header among the records from `first` on, and then in all comments above the
    /// rows.
    fn find_header(sample: &Sample<'_>, first: usize) -> Result<Self> {
        let (&Sample { records, separator, spec, .. }, (indexes, rows)) =
            (sample, sample.rows_from(first));
        let width = median(rows.iter().map(|row| row.trimmed_len()));
        let looks_like_data = |row: &Record| {
            is_all_data(row)
                || (row.trimmed_len() >= width && row.cells().any(is_number_or_missing))
        };

        // Any lines above a header with a known name are titles. The search ends at the first full
        // row of numbers.
        let mut above =
            rows.iter().take_while(|row| !(row.trimmed_len() >= width && is_all_data(row)));
        if let Some(at) = above.position(|row| {
            is_header(row.cells(), spec) && !is_mostly_numbers(row, width) && row.len() >= width
        }) {
            let start =
                Self::new(Columns::named(names(rows[at])), HeaderKind::Known, indexes[at] + 1);
            let count = rows[..at].last().and_then(|row| match count::whole_numbers(row)?[..] {
                [promised @ (2..)] => {
                    Some(RowCount::new(CountKind::Title, row.line.number, promised))
                }
                _ => None,
            });
            return Ok(Self { count, ..start });
        }
        let data = rows.iter().position(|row| looks_like_data(row)).unwrap_or(rows.len());
        let first_row = indexes.get(data).copied().unwrap_or(records.len());
        let last_above = rows[..data].last();
        let in_last_line = last_above
            .filter(|row| row.len() >= width || is_header(row.cells(), spec))
            .map(|row| names(row));
        // The last columns may be empty in most rows.
        let widths = width..=median(rows.iter().map(|row| row.len()));
        let in_comments = || comments::header(&records[..first_row], separator, widths, spec);
        if let Some(names) = in_last_line.or_else(in_comments) {
            return Ok(Self::new(Columns::named(names), HeaderKind::Likely, first_row));
        }
        let mut start = Self::new(Columns::unnamed(width), HeaderKind::Missing, first_row);
        if let [first, rest @ ..] = &rows[data..] {
            start.check_column_numbers(first, rest)?;
        }
        Ok(start)
    }

    /// Deals with a first row that may be the count of the other rows. A short table gets a
    /// warning. A longer one is refused at its end if the count turns out to match.
    fn check_suspected_count(&mut self, leading: &LeadingRows<'_>) {
        let Some(promised) = leading.suspected_count() else { return };
        let line = leading.rows[0].line.number;
        if leading.rows.len() <= FEW_ROWS {
            self.warning = Some(count::doubt(line));
        } else {
            self.count = Some(RowCount::new(CountKind::Suspected, line, promised));
        }
    }

    /// Deals with a first row of 0, 1, 2, …, which is how pandas names columns. Above pandas' index
    /// column, that row is certainly a header. Otherwise it may be data, and gives a warning or an
    /// error.
    fn check_column_numbers(&mut self, first: &Record, rest: &[&Record]) -> Result<()> {
        let is_label = |row: &Record| !row.get(0).is_empty() && !is_number_or_missing(row.get(0));
        let heads_index = if first.get(0).is_empty() {
            rest.iter().all(|row| !row.get(0).is_empty())
        } else {
            is_label(first)
                && !rest.is_empty()
                && rest.iter().all(|row| parse(row.get(0)).is_some())
        };
        if heads_index && has_column_numbers(first, 1) {
            self.columns =
                Columns { names: names(first), roles: RoleSource::Unknown { labels: 1 } };
            (self.header, self.first_row) = (HeaderKind::Known, self.first_row + 1);
            return Ok(());
        }
        let labels = usize::from(is_label(first));
        let has_decimals = |row: &&Record| {
            row.cells().skip(labels).all(|cell| cell.iter().any(|byte| b".,".contains(byte)))
        };
        if has_column_numbers(first, labels) && !rest.is_empty() && rest.iter().all(has_decimals) {
            let line = first.line.number;
            let doubt = format!(
                "line {line} could be data or column numbers; remove it, or name the columns above it"
            );
            // In a short table, or after a label, the row is as likely to be data, so it only gets
            // a warning.
            ensure!(rest.len() < FEW_ROWS || labels > 0, doubt);
            self.warning = Some(doubt);
        }
        Ok(())
    }
}

fn median(lengths: impl Iterator<Item = usize>) -> usize {
    let mut lengths: Vec<_> = lengths.collect();
    lengths.sort_unstable();
    lengths.get(lengths.len() / 2).copied().unwrap_or(0)
}

fn names(header: &Record) -> Vec<String> {
    header.cells().map(|cell| decode(cell).replace('\n', " ")).collect()
}

fn is_all_data(row: &Record) -> bool {
    row.cells().all(|cell| cell.is_empty() || is_number_or_missing(cell))
}

/// Whether at least half of the columns hold numbers. Such a row is data even if it has a known
/// name, as in `R,1.5,2.5`.
fn is_mostly_numbers(row: &Record, width: usize) -> bool {
    2 * row.cells().filter(|cell| parse(cell).is_some()).count() >= width.max(1)
}

/// Whether the cells from `first` on are 0, 1, 2, ….
fn has_column_numbers(row: &Record, first: usize) -> bool {
    row.len() > first
        && row
            .cells()
            .skip(first)
            .zip(0..)
            .all(|(cell, number): (_, u32)| cell == number.to_string().as_bytes())
}

/// Whether the first cells of `rows` are whole numbers that go up by one.
pub(super) fn has_running_ids(rows: &[&Record]) -> bool {
    let ids: Option<Vec<u64>> = rows.iter().map(|row| decode(row.get(0)).parse().ok()).collect();
    ids.is_some_and(|ids| {
        ids.array_windows().all(|[a, b]| a.checked_add(1) == Some(*b))
            && (ids.len() > 1 || ids == [1])
    })
}

/// R writes no name above the row labels, so its header is one cell short. If the first column
/// plainly holds labels, this puts an empty cell at the start of the header.
pub(super) fn indent_short_header(sample: &mut [Record], separator: u8, spec: Option<&ColumnSpec>) {
    let mut rows = sample.iter().enumerate().filter(|(_, record)| !record.is_comment);
    let is_names = |row: &Record| {
        is_header(row.cells(), spec)
            || has_column_numbers(row, 0)
            || row.line.bytes.starts_with(b"\"")
    };
    let Some((at, header)) = rows
        .by_ref()
        .take(SHORT_HEADER_LINES)
        .find(|(_, row)| is_names(row) || row.cells().any(is_number_or_missing))
    else {
        return;
    };
    let rows: Vec<_> = rows.map(|(_, row)| row).collect();
    let is_one_short =
        !rows.is_empty() && rows.iter().all(|row| row.trimmed_len() == header.len() + 1);
    let are_labels = rows.iter().all(|row| row.line.bytes.starts_with(b"\"") && !row.line.bytes.ends_with(b"\""))
        || rows.iter().all(|row| !row.get(0).is_empty() && !is_number_or_missing(row.get(0)))
        // With commas, the extra cell may be half of a number with a decimal comma.
        || (separator != b',' && has_running_ids(&rows));
    let is_all_names =
        header.cells().all(|cell| !is_number_or_missing(cell)) || has_column_numbers(header, 0);
    if is_one_short
        && are_labels
        && is_names(header)
        && is_all_names
        && (header.len() > 1 || is_header(header.cells(), spec))
    {
        sample[at].indent();
    }
}
