//! Describes a table's typical row, so that a line that is not a row can be told from the rows.

use super::records::Record;
use crate::input::number::{is_number_or_missing, parse};

/// What most rows hold in a column.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Labels,
    WholeNumbers,
    Decimals,
}

/// The usual content of each column.
pub(super) struct RowShape {
    columns: Vec<Content>,
}

impl RowShape {
    /// The shape of those `rows` that have `width` cells.
    pub(super) fn of(rows: &[&Record], width: usize) -> Self {
        let full: Vec<_> = rows.iter().filter(|row| row.trimmed_len() == width).collect();
        let content = |column| {
            let is_usual = |test: fn(&[u8]) -> bool| {
                2 * full.iter().filter(|row| test(row.get(column))).count() > full.len()
            };
            match (is_usual(is_number_or_missing), is_usual(is_decimal)) {
                (false, _) => Content::Labels,
                (true, false) => Content::WholeNumbers,
                (true, true) => Content::Decimals,
            }
        };
        Self { columns: (0..width).map(content).collect() }
    }

    pub(super) fn width(&self) -> usize {
        self.columns.len()
    }

    /// Whether a record is long enough for a row, and has no word where the rows have numbers.
    pub(super) fn fits(&self, record: &Record) -> bool {
        record.len() >= self.width()
            && self.in_number_columns(record).any(is_number_or_missing)
            && self
                .in_number_columns(record)
                .all(|cell| cell.is_empty() || is_number_or_missing(cell))
    }

    /// Whether a short line of whole numbers could be the beginning of a row.
    pub(super) fn may_begin_row(&self, record: &Record) -> bool {
        self.columns
            .iter()
            .take(record.trimmed_len())
            .all(|&column| column == Content::WholeNumbers)
    }

    /// Whether a record is text with a number in it, such as `Scan 12 north` or `size: 3`. A
    /// damaged row is different: in place of its numbers it has a spreadsheet's error values, or
    /// one repeated word.
    pub(super) fn is_title(&self, record: &Record) -> bool {
        let is_word = |cell: &&[u8]| {
            !is_number_or_missing(cell) && !matches!(cell, [] | [b'#', .., b'!' | b'?'])
        };
        let mut words: Vec<_> = self.in_number_columns(record).filter(is_word).collect();
        words.sort_unstable();
        words.dedup();
        let numbers =
            self.in_number_columns(record).filter(|cell| is_number_or_missing(cell)).count();
        // A record with as many numbers as a row may be a row whose label contains the separator.
        let needed = self.columns.iter().filter(|&&column| column != Content::Labels).count();
        let has_key = words.iter().any(|word| matches!(word, [.., b':' | b'=']));
        (has_key || words.len() > numbers.max(1)) && numbers < needed
    }

    /// Whether a record has a word in the first column of numbers, as has `POINTS 3`.
    pub(super) fn begins_with_word(&self, record: &Record) -> bool {
        self.in_number_columns(record).next().is_some_and(|cell| {
            cell.first().is_some_and(u8::is_ascii_alphabetic) && !is_number_or_missing(cell)
        })
    }

    /// The cells of a record, except those in columns of labels.
    fn in_number_columns<'a>(&self, record: &'a Record) -> impl Iterator<Item = &'a [u8]> {
        let cells = record.cells().enumerate();
        cells
            .filter(|(at, _)| self.columns.get(*at) != Some(&Content::Labels))
            .map(|(_, cell)| cell)
    }
}

/// Whether `cell` is a number with a decimal mark.
pub(super) fn is_decimal(cell: &[u8]) -> bool {
    cell.iter().any(|byte| b".,".contains(byte)) && parse(cell).is_some()
}
