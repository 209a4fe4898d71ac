//! Splits the lines of a table into records of cells, and undoes CSV quoting. All later steps work
//! on records, so a quoted line break or separator cannot mislead them.

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::Result;
use csv_core::ReadFieldResult;

use crate::input::lines::{Line, Lines, MAX_LINE};

/// The separators, in order of preference. A space stands for any run of spaces and tabs.
pub(super) const SEPARATORS: [u8; 5] = *b"\t;|, ";
/// The greatest number of lines in one record. Past it, a quote counts as never closed.
const MAX_LINES: usize = 1000;

/// The cells of a line that is not blank. If a quoted cell has line breaks, the record spans
/// several lines.
#[derive(Default)]
pub(super) struct Record {
    /// The record's first line, as it is in the file.
    pub(super) line: Line,
    pub(super) is_comment: bool,
    /// Whether a quote is never closed. The record is then its first line alone.
    pub(super) has_unclosed_quote: bool,
    /// The unquoted text, in which `spans` has the range of each cell.
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
}

impl Record {
    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    /// A cell, unquoted and trimmed. It is empty past the end of the record.
    pub(super) fn get(&self, column: usize) -> &[u8] {
        self.spans.get(column).map_or(&[], |span| self.text[span.clone()].trim_ascii())
    }

    pub(super) fn cells(
        &self,
    ) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator + Clone {
        (0..self.len()).map(|column| self.get(column))
    }

    /// The number of cells, not counting empty ones at the end.
    pub(super) fn trimmed_len(&self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.spans.truncate(len);
    }

    /// Puts an empty cell before the others.
    pub(super) fn indent(&mut self) {
        self.spans.insert(0, 0..0);
    }
}

/// A stream of the records of a table with a known separator.
pub(super) struct Records {
    pub(super) separator: u8,
    /// The lines that were read ahead. They come before those of `rest`.
    ahead: VecDeque<Line>,
    rest: Option<Lines>,
    parser: csv_core::Reader,
}

impl Records {
    pub(super) fn new(separator: u8, ahead: Vec<Line>, rest: Option<Lines>) -> Self {
        let terminator = csv_core::Terminator::Any(b'\n');
        let parser =
            csv_core::ReaderBuilder::new().delimiter(separator).terminator(terminator).build();
        Self { separator, ahead: ahead.into(), rest, parser }
    }

    /// Splits the lines that were read ahead into records.
    pub(super) fn sample(&mut self) -> Result<Vec<Record>> {
        let (mut records, mut record) = (Vec::new(), Record::default());
        let last = self.ahead.back().map_or(0, |line| line.number);
        while self.ahead.front().is_some_and(|line| line.number <= last)
            && self.next(&mut record)?
        {
            records.push(std::mem::take(&mut record));
        }
        Ok(records)
    }

    /// Reads the next record, if there is one.
    pub(super) fn next(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            if !self.next_line(&mut record.line)? {
                return Ok(false);
            }
            record.is_comment = comment(&record.line.bytes).is_some();
            record.has_unclosed_quote = false;
            if !is_blank(&record.line.bytes) || opens_quote(&record.line.bytes) {
                break;
            }
        }
        record.text.clear();
        record.spans.clear();
        if record.line.bytes.contains(&b'"') && !record.is_comment {
            record.has_unclosed_quote = !self.unquote(record)?;
        } else {
            record.text.extend(self.spaced(&record.line));
            let mut start = 0;
            for end in memchr::memchr_iter(self.separator, &record.text).chain([record.text.len()])
            {
                record.spans.push(start..end);
                start = end + 1;
            }
        }
        if self.separator == b' ' {
            record.spans.retain(|span| !span.is_empty());
        }
        Ok(true)
    }

    fn next_line(&mut self, line: &mut Line) -> Result<bool> {
        match (self.ahead.pop_front(), &mut self.rest) {
            (Some(next), _) => *line = next,
            (None, Some(rest)) => return rest.next(line),
            (None, None) => return Ok(false),
        }
        Ok(true)
    }

    /// The bytes of `line`, with tabs turned into spaces if spaces are the separator.
    fn spaced<'a>(&self, line: &'a Line) -> impl Iterator<Item = u8> + use<'a> {
        let is_spaced = self.separator == b' ';
        line.bytes.iter().map(move |&byte| if is_spaced && byte == b'\t' { b' ' } else { byte })
    }

    /// Parses a record that has quotes, and takes further lines until the record ends. If it never
    /// ends, this gives false, and puts back all lines but the first.
    fn unquote(&mut self, record: &mut Record) -> Result<bool> {
        self.parser.reset();
        let (mut start, mut end, mut taken) = (0, 0, Vec::new());
        let mut first_line_cells = None;
        while taken.len() < MAX_LINES && end <= MAX_LINE {
            let input: Vec<_> =
                self.spaced(taken.last().unwrap_or(&record.line)).chain([b'\n']).collect();
            record.text.resize(end + input.len(), 0);
            let mut rest = &input[..];
            while !rest.is_empty() {
                // Skip the spaces at the start of a cell, so that the parser sees a quote that
                // follows them.
                let padding = if start == end {
                    rest.iter().take_while(|&&byte| byte == b' ').count()
                } else {
                    0
                };
                let (result, read, written) =
                    self.parser.read_field(&rest[padding..], &mut record.text[end..]);
                (rest, end) = (&rest[padding + read..], end + written);
                if let ReadFieldResult::Field { record_end } = result {
                    record.spans.push(start..end);
                    start = end;
                    if record_end {
                        return Ok(true);
                    }
                }
            }
            first_line_cells.get_or_insert((record.spans.len(), start..end));
            let mut line = Line::default();
            if !self.next_line(&mut line)? {
                break;
            }
            taken.push(line);
        }
        taken.into_iter().rev().for_each(|line| self.ahead.push_front(line));
        if let Some((closed, open)) = first_line_cells {
            record.spans.splice(closed.., [open]);
        }
        Ok(false)
    }
}

/// The text of a comment line. A spreadsheet's error value, such as `#N/A`, is a bad cell instead.
pub(super) fn comment(line: &[u8]) -> Option<&[u8]> {
    const ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    let line = line.trim_ascii_start();
    let is_comment = matches!(line, [b'#' | b'%', ..] | [b'/', b'/', ..])
        && !ERRORS.iter().any(|error| line.starts_with(error.as_bytes()));
    is_comment.then(|| {
        line[line.iter().take_while(|byte| b"#%/".contains(byte)).count()..].trim_ascii_start()
    })
}

/// Whether a line has nothing but separators and quotes.
pub(super) fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| SEPARATORS.contains(byte) || *byte == b'"')
}

/// Whether a line that looks blank opens a quoted cell, whose text begins with a line break.
fn opens_quote(line: &[u8]) -> bool {
    memchr::memchr_iter(b'"', line).count() % 2 == 1
}
