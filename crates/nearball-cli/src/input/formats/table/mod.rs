//! Reads text tables, such as CSV.
//!
//! The first lines are read ahead as a sample. From the sample, [`dialect`] chooses the separator,
//! [`records`] splits the lines into cells, and [`start`] finds the header and the first data row.
//! The rest of the file is then read one record at a time.

mod comments;
mod count;
mod dialect;
mod headings;
mod preamble;
mod pts;
mod records;
mod shape;
mod start;
mod xyzr;

use std::collections::VecDeque;

use anyhow::{Result, ensure};

use super::{OpenedFile, Rows};
use crate::input::bytes::Bytes;
use crate::input::layout::Layout;
use crate::input::lines::{Line, Lines, MAX_LINE, decode};
use crate::input::number::{
    CellFault, NumberParser, has_decimal_comma, is_number_or_missing, parse,
};
use crate::input::spec::ColumnSpec;
use count::RowCount;
use headings::HeaderLines;
use records::{Record, Records, comment, is_blank};
use start::{HeaderKind, Sample, TableStart, indent_short_header};
use xyzr::RowTrim;

/// The number of lines in the sample, not counting the opening comments. A larger sample sees past
/// a longer preamble, but is split once for each possible separator. `docs/input.md` states this
/// value.
const SAMPLE_LINES: usize = 200;
/// The number of opening comments that are searched for a header. The last comment above the rows
/// is searched as well.
const MAX_COMMENTS: usize = 100;

/// The labels of a spreadsheet's row of sums. A row with one of them is invalid.
const TOTALS: [&str; 4] = ["total", "totals", "subtotal", "grand total"];

struct TableRows {
    /// The records of the sample that have not been given out yet. They come before `records`.
    sample: VecDeque<Record>,
    records: Records,
    numbers: NumberParser,
    /// The number of columns.
    width: usize,
    has_header: bool,
    headings: HeaderLines,
    /// The number of rows that a line above them states, which is checked as they are read.
    count: Option<RowCount>,
    /// The numbers of the first lines that are taken as rows, but may belong to a preamble.
    doubtful_lines: Vec<usize>,
    /// How the ends of the rows are trimmed, in an `.xyzr` file.
    trim: Option<RowTrim>,
    /// Whether x, y, z and the radius are the last four cells of a row, whatever its length.
    from_end: bool,
    /// The current row.
    record: Record,
}

pub(super) fn open(bytes: Bytes, spec: Option<&ColumnSpec>, extension: &str) -> Result<OpenedFile> {
    let mut lines = Lines::new(bytes)?;
    let (mut ahead, is_whole_file) = read_ahead(&mut lines)?;
    // Spreadsheets may name the separator in a first line.
    let separator = match ahead.first().map(|line| line.bytes.to_ascii_lowercase()).as_deref() {
        Some(&[b's', b'e', b'p', b'=', separator]) => {
            ahead.remove(0);
            separator
        }
        _ => dialect::detect(&ahead, spec)?,
    };
    let mut records = Records::new(separator, ahead, Some(lines));
    let mut sample = records.sample()?;
    let trim = (extension == "xyzr").then(|| RowTrim::choose(&mut sample, spec)).transpose()?;
    if let Some(trim) = trim {
        sample.iter_mut().for_each(|record| trim.apply(record));
    }
    indent_short_header(&mut sample, separator, spec);
    let mut start = TableStart::find(&Sample { records: &sample, separator, is_whole_file, spec })?;
    let hint = pts::recognise(&mut start, &sample, extension);
    let TableStart { columns, header, first_row, count, doubtful_lines, warning } = start;
    let has_header = header != HeaderKind::Missing;
    // A line with the row count is not treated as part of the header. If such a line comes again,
    // it begins another block of rows, and must not be skipped as a repeat.
    let above = sample[..first_row].iter().filter(|record| {
        has_header
            && !record.is_comment
            && (count.is_none() || !record.cells().all(is_number_or_missing))
    });
    let headings = HeaderLines::new(above, if has_header { &columns.names } else { &[] });

    let mut numbers = NumberParser::default();
    let rows = sample.iter().filter(|record| !record.is_comment);
    numbers.commas_are_decimal =
        separator == b';' || rows.flat_map(Record::cells).any(has_decimal_comma);
    let width = columns.names.len();
    let last_four = trim.filter(|_| !has_header).and_then(|trim| trim.columns(width));
    let sample = sample.drain(first_row..).collect();
    let table = TableRows {
        sample,
        records,
        numbers,
        width,
        has_header,
        headings,
        count,
        doubtful_lines,
        trim,
        from_end: last_four.is_some(),
        record: Record::default(),
    };
    Ok(OpenedFile { warning, hint, ..OpenedFile::new(table, last_four.unwrap_or(columns)) })
}

/// Reads the lines of the sample, and says whether the file ends with them. Blank lines are
/// dropped, and so are the opening comments between the first `MAX_COMMENTS` and the last.
fn read_ahead(lines: &mut Lines) -> Result<(Vec<Line>, bool)> {
    let (mut ahead, mut line) = (Vec::<Line>::new(), Line::default());
    let (mut comments, mut filled, mut size) = (0, 0, 0);
    while filled < SAMPLE_LINES && size < 2 * MAX_LINE && lines.next(&mut line)? {
        let text = comment(&line.bytes);
        if is_blank(text.unwrap_or(&line.bytes)) && !line.bytes.contains(&b'"') {
            continue;
        }
        if filled == 0 && text.is_some() {
            comments += line.bytes.len();
            ahead.pop_if(|_| comments > MAX_LINE);
            ahead.truncate(MAX_COMMENTS);
        } else {
            (filled, size) = (filled + 1, size + line.bytes.len());
        }
        ahead.push(line.clone());
    }
    Ok((ahead, filled < SAMPLE_LINES && size < 2 * MAX_LINE))
}

impl TableRows {
    fn next_record(&mut self) -> Result<bool> {
        match self.sample.pop_front() {
            Some(record) => self.record = record,
            None if !self.records.next(&mut self.record)? => return Ok(false),
            None => self.trim.iter().for_each(|trim| trim.apply(&mut self.record)),
        }
        Ok(true)
    }

    /// The index of the cell that holds `column` in the current row. It is an error if the row's
    /// length leaves that in doubt.
    fn locate(&self, column: usize) -> Result<usize, CellFault> {
        let (len, filled, width) = (self.record.len(), self.record.trimmed_len(), self.width);
        // A missing or extra label shifts the cells. The last four are still right if a word stands
        // before them.
        if self.from_end && len > 4 && len != width && parse(self.record.get(len - 5)).is_none() {
            return Ok(column + len - width);
        }
        let mismatch = |count| format!("is a row of length {count}, in a table of width {width}");
        if filled > width {
            Err(CellFault::Ambiguous(
                mismatch(filled)
                    + "; look for a decimal comma, an unquoted separator or lines that are no rows",
            ))
        } else if len < width
            && (column >= len || self.records.separator == b' ' || !self.has_header)
        {
            Err(CellFault::Invalid(mismatch(len)))
        } else {
            Ok(column)
        }
    }
}

impl Rows for TableRows {
    fn advance(&mut self, layout: &Layout) -> Result<bool> {
        while self.next_record()? {
            let (record, line) = (&self.record, self.record.line.number);
            ensure!(!record.has_unclosed_quote, "line {line}: a quote is never closed");
            if record.is_comment {
                ensure!(
                    record.len() != self.width
                        || layout.used().any(|column| parse(record.get(column)).is_none()),
                    "line {line} could be a comment or a row; remove it, or quote its first cell"
                );
            } else if !self.headings.are_repeated_by(record, layout.axes[0])?
                && self.count.as_mut().map_or(Ok(true), |count| count.admit(record))?
            {
                return Ok(true);
            }
        }
        self.count.as_ref().map_or(Ok(()), RowCount::finish).map(|()| false)
    }

    fn number(&mut self, column: usize) -> Result<f64, CellFault> {
        let is_total =
            |cell: &[u8]| TOTALS.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
        if self.record.cells().any(is_total) {
            return Err(CellFault::Invalid("is in a row of totals".into()));
        }
        let column = self.locate(column)?;
        self.numbers.read(self.record.get(column))
    }

    fn may_not_be_data(&self) -> bool {
        // With no header, a short line of words may begin another section of the file.
        let is_heading = !self.has_header
            && self.record.len() < self.width
            && !self.record.cells().any(is_number_or_missing);
        is_heading || self.doubtful_lines.contains(&self.record.line.number)
    }

    fn text(&self, column: usize) -> String {
        decode(
            self.locate(column).map_or(&self.record.line.bytes, |column| self.record.get(column)),
        )
    }

    fn location(&self) -> String {
        format!("line {}", self.record.line.number)
    }
}
