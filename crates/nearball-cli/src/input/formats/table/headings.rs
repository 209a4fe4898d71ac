//! Recognises the lines that belong with a table's header: a row of units or types below it, and
//! repeats of the header in files that were joined. These lines are not rows, and get no ids.

use anyhow::{Result, bail};
use nearball_dynamic::names::{stem, units};

use super::records::Record;
use crate::input::lines::decode;
use crate::input::number::parse;

/// The words that mark a row of units or types, in addition to those that `units::known` knows.
const ANNOTATIONS: &str = "unit units au bohr ly yd s kg degrees_east degrees_north \
    float float32 float64 double real int int32 int64 integer number numeric continuous";

/// Gives the number of records at the start of `rows` that hold units, types or a rule such as
/// `----`. Each unit is appended to its column's name, unless the name has one, so that the checks
/// on units see it.
pub(super) fn take_annotations(rows: &[&Record], names: &mut [String]) -> usize {
    let has_no_number = |row: &&&Record| row.cells().all(|cell| parse(cell).is_none());
    let texts = &rows[..rows.iter().take_while(has_no_number).count()];
    let len = texts.iter().rposition(|row| row.cells().any(is_annotation)).map_or(0, |at| at + 1);
    for row in texts[..len].iter().filter(|row| row.len() == names.len()).collect::<Vec<_>>() {
        for (name, cell) in names.iter_mut().zip(row.cells()) {
            if let Some(unit) = unit(cell).filter(|_| units::bracketed(name).is_none()) {
                *name += &format!(" ({unit})");
            }
        }
    }
    len
}

/// The usual spelling of the unit in `cell`, which may stand in brackets.
fn unit(cell: &[u8]) -> Option<String> {
    units::known(&format!("({})", decode(cell).trim_matches(['(', ')', '[', ']'])))
}

fn is_annotation(cell: &[u8]) -> bool {
    let is_rule = cell.len() > 1 && cell.iter().all(|byte| b"-=:+".contains(byte));
    is_rule
        || matches!(cell, [b'(', .., b')'] | [b'[', .., b']'])
        || unit(cell).is_some()
        || ANNOTATIONS.split(' ').any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// The header and the other lines above a table's first row, kept to recognise their repeats.
pub(super) struct HeaderLines {
    lines: Vec<Vec<u8>>,
    /// The [`stem`] of each name, or nothing if the table has no header.
    stems: Vec<String>,
}

impl HeaderLines {
    pub(super) fn new<'a>(above: impl Iterator<Item = &'a Record>, names: &[String]) -> Self {
        let lines = above.map(|record| record.line.bytes.clone()).collect();
        Self { lines, stems: names.iter().map(|name| stem(name)).collect() }
    }

    /// Whether `record` repeats one of these lines. `axis` is a column of coordinates, in which a
    /// digit quickly shows a data row. A header with the columns in another order is an error.
    pub(super) fn are_repeated_by(&self, record: &Record, axis: usize) -> Result<bool> {
        if self.lines.contains(&record.line.bytes) {
            return Ok(true);
        }
        if record.len() != self.stems.len() || matches!(record.get(axis), [b'0'..=b'9' | b'-', ..])
        {
            return Ok(false);
        }
        // Stems are compared, because a joined file may have a byte order mark or different quotes.
        let mut stems: Vec<_> = record.cells().map(|cell| stem(&decode(cell))).collect();
        if stems == self.stems {
            return Ok(true);
        }
        let mut ours = self.stems.clone();
        ours.sort_unstable();
        stems.sort_unstable();
        if stems == ours {
            let line = record.line.number;
            bail!(
                "line {line} is a second header with the columns in another order; split the file there"
            );
        }
        Ok(false)
    }
}
