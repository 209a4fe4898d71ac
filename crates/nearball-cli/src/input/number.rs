//! Parses numbers as people and spreadsheets write them, with a decimal point or a decimal comma.

use super::lines::decode;

/// The spellings of a missing value. A cell with one of them belongs to a data row, not to a
/// header.
const MISSING: [&str; 9] = ["null", "na", "n/a", "none", "nil", "-", "?", "\\n", "#n/a"];

/// What is wrong with a cell.
pub(super) enum CellFault {
    /// The cell has no usable number. `--skip-invalid` drops the row.
    Invalid(String),
    /// The cell may hold a number that would be misread. Reading stops even under `--skip-invalid`.
    Ambiguous(String),
}

/// Parses the numbers of one file, and checks that they all use the same decimal mark.
#[derive(Default)]
pub(super) struct NumberParser {
    /// Whether something in the file shows that its commas are not thousands separators.
    pub(super) commas_are_decimal: bool,
    /// The decimal mark of the first number that had one.
    mark: Option<u8>,
}

impl NumberParser {
    pub(super) fn read(&mut self, cell: &[u8]) -> Result<f64, CellFault> {
        let ambiguous = |cause: &str| Err(CellFault::Ambiguous(cause.into()));
        let Some(value) = parse(cell) else {
            let is_digit_or_mark =
                |c: char| c.is_ascii_digit() || c.is_whitespace() || ",.'-".contains(c);
            return match decode(cell).trim() {
                "" => Err(CellFault::Invalid("is empty".into())),
                text if text.chars().all(is_digit_or_mark)
                    && text.ends_with(|c: char| c.is_ascii_digit()) =>
                {
                    ambiguous("is not one plain number; save the file without thousands separators")
                }
                _ => Err(CellFault::Invalid("is not a number".into())),
            };
        };
        let Some(&mark) = cell.iter().find(|byte| matches!(byte, b'.' | b',')) else {
            return Ok(value);
        };
        if *self.mark.get_or_insert(mark) != mark {
            return ambiguous(
                "has another decimal mark than the numbers before it; one may be a thousands separator",
            );
        }
        self.commas_are_decimal |= mark == b',' && has_decimal_comma(cell);
        if mark == b',' && !self.commas_are_decimal {
            return ambiguous(
                "could have a decimal comma or a thousands separator; save the file with decimal points",
            );
        }
        Ok(value)
    }
}

/// The number in `cell`, with a point or a comma as its decimal mark.
pub(super) fn parse(cell: &[u8]) -> Option<f64> {
    if let Some(value) = str::from_utf8(cell).ok().and_then(|text| text.parse().ok()) {
        return Some(value);
    }
    // Accept a decimal comma, Unicode's minus sign, and Fortran's `D` before an exponent.
    let plain = |c| match c {
        ',' => '.',
        '\u{2212}' => '-',
        'D' | 'd' => 'e',
        other => other,
    };
    let text = decode(cell);
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    if text.starts_with(',') || text.ends_with(',') {
        None
    } else {
        text.chars().map(plain).collect::<String>().parse().ok()
    }
}

/// Whether `cell` is a number whose comma cannot be a thousands separator.
pub(super) fn has_decimal_comma(cell: &[u8]) -> bool {
    let text = decode(cell);
    let Some((whole, rest)) =
        text.trim().trim_start_matches(['-', '+', '\u{2212}']).split_once(',')
    else {
        return false;
    };
    let could_group = whole.len() <= 3
        && !whole.starts_with('0')
        && rest.len() == 3
        && rest.bytes().all(|b| b.is_ascii_digit());
    !could_group && parse(cell).is_some()
}

/// Whether `cell` is a number, or stands for a missing one.
pub(super) fn is_number_or_missing(cell: &[u8]) -> bool {
    parse(cell).is_some() || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether `text` is an integer that is not negative.
pub(super) fn is_count(text: &str) -> bool {
    text.parse::<u64>().is_ok()
}
