//! Text tables: finds the separator and the header from a sample, then reads the rows.

mod dialect;
mod records;
mod start;
mod xyzr;

use std::collections::VecDeque;

use anyhow::{Result, ensure};

use super::{Opened, Rows};
use crate::input::bytes::Bytes;
use crate::input::layout::Layout;
use crate::input::lines::{Line, Lines, MAX_LINE, decode};
use crate::input::number::{Fault, Numbers, has_decimal_comma, parse};
use crate::input::spec::Spec;
use records::{Record, Records, comment, is_blank};
use start::Start;
use xyzr::Cut;

/// The lines, opening comments aside, that the form of a table is judged by.
const SAMPLE: usize = 200;
/// The opening comments that may hold the header: so many from the first on, and the last.
const COMMENTS: usize = 100;

/// The labels of a spreadsheet's sums, which are no balls.
const TOTALS: [&str; 4] = ["total", "totals", "subtotal", "grand total"];

struct Table {
    /// Records that were read ahead, and the rest.
    sample: VecDeque<Record>,
    records: Records,
    numbers: Numbers,
    width: usize,
    has_header: bool,
    /// In an `.xyzr` file, how a row is cut, and whether its columns then count from its end.
    cut: Option<Cut>,
    from_end: bool,
    record: Record,
}

pub(super) fn open(bytes: Bytes, spec: Option<&Spec>, is_xyzr: bool) -> Result<Opened> {
    let mut lines = Lines::new(bytes)?;
    let mut ahead = read_ahead(&mut lines)?;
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
    let cut = is_xyzr.then(|| Cut::choose(&mut sample, spec)).transpose()?;
    if let Some(cut) = cut {
        sample.iter_mut().for_each(|record| cut.apply(record));
    }
    let Start { columns, has_header, first_row, warning } =
        Start::find(&mut sample, separator, spec)?;

    let mut numbers = Numbers::default();
    let rows = sample.iter().filter(|record| !record.is_comment);
    numbers.commas_are_decimal =
        separator == b';' || rows.flat_map(Record::cells).any(has_decimal_comma);
    let width = columns.names.len();
    let last_four = cut.filter(|_| !has_header).and_then(|cut| cut.columns(width));
    let sample = sample.drain(first_row..).collect();
    let table = Table {
        sample,
        records,
        numbers,
        width,
        has_header,
        cut,
        from_end: last_four.is_some(),
        record: Record::default(),
    };
    Ok(Opened { warning, ..Opened::new(table, last_four.unwrap_or(columns)) })
}

/// The first lines from the first that is not blank, without most of a long run of opening comments.
fn read_ahead(lines: &mut Lines) -> Result<Vec<Line>> {
    let (mut ahead, mut line) = (Vec::<Line>::new(), Line::default());
    let (mut comments, mut filled, mut size) = (0, 0, 0);
    while filled < SAMPLE && size < 2 * MAX_LINE && lines.next(&mut line)? {
        let text = comment(&line.bytes);
        if is_blank(text.unwrap_or(&line.bytes)) && !line.bytes.contains(&b'"') {
            continue;
        }
        if filled == 0 && text.is_some() {
            comments += line.bytes.len();
            ahead.pop_if(|_| comments > MAX_LINE);
            ahead.truncate(COMMENTS);
        } else {
            (filled, size) = (filled + 1, size + line.bytes.len());
        }
        ahead.push(line.clone());
    }
    Ok(ahead)
}

impl Table {
    fn next_record(&mut self) -> Result<bool> {
        match self.sample.pop_front() {
            Some(record) => self.record = record,
            None if !self.records.next(&mut self.record)? => return Ok(false),
            None => self.cut.iter().for_each(|cut| cut.apply(&mut self.record)),
        }
        Ok(true)
    }

    /// Where a column of the layout is in this row, if the row's length allows it to be found.
    fn locate(&self, column: usize) -> Result<usize, Fault> {
        let (len, filled, width) = (self.record.len(), self.record.filled(), self.width);
        // A missing or extra label shifts the cells, but leaves the last four behind a word.
        if self.from_end && len > 4 && len != width && parse(self.record.get(len - 5)).is_none() {
            return Ok(column + len - width);
        }
        let mismatch = |count| format!("is a row of length {count}, in a table of width {width}");
        if filled > width {
            Err(Fault::Ambiguous(
                mismatch(filled) + "; look for a decimal comma or an unquoted separator",
            ))
        } else if len < width
            && (column >= len || self.records.separator == b' ' || !self.has_header)
        {
            Err(Fault::Invalid(mismatch(len)))
        } else {
            Ok(column)
        }
    }
}

impl Rows for Table {
    fn advance(&mut self, layout: &Layout) -> Result<bool> {
        while self.next_record()? {
            let (record, line) = (&self.record, self.record.line.number);
            ensure!(!record.is_open, "line {line}: a quote is never closed");
            if !record.is_comment {
                return Ok(true);
            }
            ensure!(
                record.len() != self.width
                    || layout.used().any(|column| parse(record.get(column)).is_none()),
                "line {line} could be a comment or a row; remove it, or quote its first cell"
            );
        }
        Ok(false)
    }

    fn number(&mut self, column: usize) -> Result<f64, Fault> {
        let is_total =
            |cell: &[u8]| TOTALS.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
        if self.record.cells().any(is_total) {
            return Err(Fault::Invalid("is in a row of totals".into()));
        }
        let column = self.locate(column)?;
        self.numbers.read(self.record.get(column))
    }

    fn text(&self, column: usize) -> String {
        decode(
            self.locate(column).map_or(&self.record.line.bytes, |column| self.record.get(column)),
        )
    }

    fn place(&self) -> String {
        format!("line {}", self.record.line.number)
    }
}
