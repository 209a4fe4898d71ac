//! Which separator a table uses.

use anyhow::Result;

use super::records::{Record, Records, SEPARATORS};
use crate::input::lines::Line;
use crate::input::number::parse;
use crate::input::spec::{Spec, is_header};

/// How well a separator fits. The fields count in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    reveals_header: bool,
    divides: bool,
    percent_numbers: usize,
}

/// The separator that reveals a known header, or else the greatest share of numbers.
pub(super) fn detect(sample: &[Line], spec: Option<&Spec>) -> Result<u8> {
    let mut fits = Vec::new();
    for separator in SEPARATORS.into_iter().rev() {
        let mut rows = Records::new(separator, sample.to_vec(), None).sample()?;
        rows.retain(|record| !record.is_comment);
        fits.push((separator, fit(separator, &rows, spec)));
    }
    // A table of one column counts as separated by commas.
    let possible = fits.into_iter().filter(|(separator, fit)| fit.divides || *separator == b',');
    Ok(possible.max_by(|a, b| a.1.cmp(&b.1)).map_or(b',', |(separator, _)| separator))
}

fn fit(separator: u8, rows: &[Record], spec: Option<&Spec>) -> Fit {
    let reveals_header = rows.iter().any(|row| {
        row.filled() > 1
            && is_header(row.cells(), spec)
            && row.cells().all(|cell| !cell.ends_with(b","))
    });
    let divided = rows.iter().filter(|row| row.len() > 1).count();
    let cells = || rows.iter().flat_map(Record::cells);
    let numbers = cells().filter(|cell| parse(cell).is_some()).count();
    let filled = cells().filter(|cell| !cell.is_empty()).count();
    // Spaces inside the labels of a table with tabs would otherwise reveal more numbers.
    let is_clear = reveals_header || (separator == b'\t' && numbers >= 2 * divided);
    Fit {
        reveals_header,
        divides: 2 * divided > rows.len() || (reveals_header && divided > 1),
        percent_numbers: if is_clear { 100 } else { 100 * numbers / filled.max(1) },
    }
}
