//! Detects a table's separator, by splitting the sample at each candidate and scoring the result.

use anyhow::Result;

use super::count::whole_numbers;
use super::records::{Record, Records, SEPARATORS};
use crate::input::lines::Line;
use crate::input::number::parse;
use crate::input::spec::{ColumnSpec, is_header};

/// How well a separator fits the sample. Scores are compared field by field, in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SeparatorScore {
    /// Whether some line splits into a header with a known name.
    reveals_header: bool,
    /// Whether the separator splits enough lines to be a candidate, which is usually over half.
    divides: bool,
    /// The percentage of numbers among the cells that are not empty.
    percent_numbers: usize,
}

/// The separator that reveals a known header, or else the one that gives the greatest share of
/// numbers.
pub(super) fn detect(sample: &[Line], spec: Option<&ColumnSpec>) -> Result<u8> {
    let mut fits = Vec::new();
    for separator in SEPARATORS.into_iter().rev() {
        let mut rows = Records::new(separator, sample.to_vec(), None).sample()?;
        rows.retain(|record| !record.is_comment);
        fits.push((separator, score(separator, &rows, spec)));
    }
    // A table of one column counts as separated by commas.
    let possible =
        fits.into_iter().filter(|(separator, score)| score.divides || *separator == b',');
    Ok(possible.max_by(|a, b| a.1.cmp(&b.1)).map_or(b',', |(separator, _)| separator))
}

fn score(separator: u8, rows: &[Record], spec: Option<&ColumnSpec>) -> SeparatorScore {
    let reveals_header = rows.iter().any(|row| {
        row.trimmed_len() > 1
            && is_header(row.cells(), spec)
            && row.cells().all(|cell| !cell.ends_with(b","))
    });
    let divided = rows.iter().filter(|row| row.len() > 1).count();
    let cells = || rows.iter().flat_map(Record::cells);
    let numbers = cells().filter(|cell| parse(cell).is_some()).count();
    let filled = cells().filter(|cell| !cell.is_empty()).count();
    // Tabs get the full score if they give two numbers a row. Otherwise spaces could win by
    // splitting labels that have numbers in them.
    let is_clear = reveals_header || (separator == b'\t' && numbers >= 2 * divided);
    // In a short file, half of the lines may be row counts, which no separator splits.
    let is_count = |row: &Record| whole_numbers(row).is_some_and(|numbers| numbers.len() == 1);
    let has_counted_blocks = rows.first().is_some_and(is_count)
        && numbers == filled
        && divided > 0
        && rows.iter().all(|row| row.len() > 2 || is_count(row));
    SeparatorScore {
        reveals_header,
        divides: 2 * divided > rows.len() || (reveals_header && divided > 1) || has_counted_blocks,
        percent_numbers: if is_clear { 100 } else { 100 * numbers / filled.max(1) },
    }
}
