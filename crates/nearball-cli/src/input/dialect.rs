//! How the lines of a table divide into cells, and which separator a file uses.

use std::ops::Range;

use csv_core::ReadFieldResult;

use super::lines::Line;
use super::number::parse;
use super::spec::{Spec, is_header};

/// The separators, in order of preference. A space stands for any run of spaces and tabs.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// The cells of one row, unquoted and trimmed.
#[derive(Default)]
pub(super) struct Cells {
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
}

impl Cells {
    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    /// Empty past the end of the row.
    pub(super) fn get(&self, column: usize) -> &[u8] {
        self.spans.get(column).map_or(&[], |span| self.text[span.clone()].trim_ascii())
    }

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        (0..self.len()).map(|column| self.get(column))
    }

    /// The number of cells up to the last that has anything in it.
    pub(super) fn filled(&self) -> usize {
        self.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

pub(super) struct Dialect {
    pub(super) separator: u8,
    quoted: csv_core::Reader,
}

impl Dialect {
    pub(super) fn new(separator: u8) -> Self {
        // Line ends are gone by now, and those inside quotes are plain text.
        let terminator = csv_core::Terminator::Any(0);
        Self {
            separator,
            quoted: csv_core::ReaderBuilder::new()
                .delimiter(separator)
                .terminator(terminator)
                .build(),
        }
    }

    /// The separator that reveals a known header, or else the greatest share of numbers.
    pub(super) fn detect(sample: &[Line], spec: Option<&Spec>) -> Self {
        let lines =
            || sample.iter().map(|line| &line.bytes[..]).filter(|line| comment(line).is_none());
        let score = |separator: &u8| {
            let (mut dialect, mut cells) = (Self::new(*separator), Cells::default());
            let (mut named, mut divided, mut numbers, mut filled) = (false, 0, 0, 0);
            for line in lines() {
                dialect.split(line, &mut cells);
                named |= cells.filled() > 1
                    && is_header(cells.iter(), spec)
                    && cells.iter().all(|cell| !cell.ends_with(b","));
                divided += usize::from(cells.len() > 1);
                numbers += cells.iter().filter(|cell| parse(cell).is_some()).count();
                filled += cells.iter().filter(|cell| !cell.is_empty()).count();
            }
            // A table of one column counts as separated by commas.
            let divides = 2 * divided > lines().count() || (named && divided > 1);
            // Spaces inside the labels of a table with tabs would otherwise reveal more numbers.
            let is_clear = named || (*separator == b'\t' && numbers >= 2 * divided);
            let share = if is_clear { 100 } else { 100 * numbers / filled.max(1) };
            (divides || *separator == b',').then_some((named, divides, share))
        };
        Self::new(SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b','))
    }

    /// Divides `row` into `cells`. Gives false if it ends inside quotes.
    pub(super) fn split(&mut self, row: &[u8], cells: &mut Cells) -> bool {
        let Cells { text, spans } = cells;
        text.clear();
        spans.clear();
        let is_spaced = self.separator == b' ';
        text.extend(row.iter().map(|&byte| if is_spaced && byte == b'\t' { b' ' } else { byte }));
        let mut is_closed = true;
        if row.contains(&b'"') {
            is_closed = self.unquote(&std::mem::take(text), text, spans);
        } else {
            let mut start = 0;
            for end in memchr::memchr_iter(self.separator, text).chain([text.len()]) {
                spans.push(start..end);
                start = end + 1;
            }
        }
        if is_spaced {
            spans.retain(|span| !span.is_empty());
        }
        is_closed
    }

    fn unquote(&mut self, row: &[u8], text: &mut Vec<u8>, spans: &mut Vec<Range<usize>>) -> bool {
        let row = [row, &[0]].concat();
        text.resize(row.len(), 0);
        self.quoted.reset();
        let (mut rest, mut start) = (&row[..], 0);
        loop {
            // People put a space after a comma, also before a quote.
            let padding = rest.iter().take_while(|&&byte| byte == b' ').count();
            let (result, read, written) =
                self.quoted.read_field(&rest[padding..], &mut text[start..]);
            spans.push(start..start + written);
            (rest, start) = (&rest[padding + read..], start + written);
            match result {
                ReadFieldResult::Field { record_end: false } => {}
                ReadFieldResult::Field { record_end: true } | ReadFieldResult::End => return true,
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => return false,
            }
        }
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
