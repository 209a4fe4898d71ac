//! Where x, y, z and the radius stand in an `.xyzr` file, whose rows may have labels on either side.

use std::ops::Range;

use anyhow::{Result, bail};

use super::records::Record;
use super::start::is_counted;
use crate::input::cast::Columns;
use crate::input::number::is_datum;
use crate::input::spec::{Spec, is_header};

/// How the rows of one file are cut down, so that each ends in its four numbers.
#[derive(Clone, Copy)]
pub(super) enum Cut {
    /// Only a remark goes. The file has a header, or its columns were given.
    Remark,
    /// Words go from the end too, if the file has any there.
    Words(bool),
    /// All goes but this many cells.
    After(usize),
}

impl Cut {
    pub(super) fn choose(sample: &mut [Record], spec: Option<&Spec>) -> Result<Self> {
        sample.iter_mut().for_each(|record| Self::Remark.apply(record));
        let rows = || sample.iter().filter(|record| !record.is_comment);
        let has_header = rows().any(|row| numbers(row).is_none() && is_header(row.cells(), spec));
        let runs: Vec<_> = rows().filter_map(|row| Some((row, numbers(row)?))).collect();
        let Some((_, run)) = runs.first().filter(|_| spec.is_none() && !has_header) else {
            return Ok(Self::Remark);
        };
        let rows: Vec<_> = runs.iter().map(|(row, _)| *row).collect();
        let has_words = runs.iter().any(|(row, run)| run.end < row.filled());
        let is_whole =
            |column| rows.iter().all(|row| row.get(column).iter().all(u8::is_ascii_digit));
        Ok(match run.len() {
            _ if run.start > 0 && (run.len() == 4 || !has_words) => Self::Words(has_words),
            4 if run.start == 0 && has_words => Self::After(4),
            4 => Self::Words(false),
            5 if run.start == 0 && is_counted(&rows) => {
                if has_words {
                    Self::After(5)
                } else {
                    Self::Words(false)
                }
            }
            // MSMS puts a flag between the radius and the name.
            5 if run.start == 0 && has_words && is_whole(4) => Self::After(4),
            len @ 6..
                if !has_words && (0..len - 4).all(is_whole) && !(len - 4..len).all(is_whole) =>
            {
                Self::Words(false)
            }
            len => bail!(
                "its rows have {len} numbers, and which are x, y, z and the radius is in doubt; \
                 add --columns x,y,z,r or --columns _,x,y,z,r"
            ),
        })
    }

    pub(super) fn apply(self, record: &mut Record) {
        let remark = record.cells().skip(4).position(|cell| matches!(cell, [b'#' | b'!', ..]));
        record.truncate(remark.map_or(usize::MAX, |at| at + 4));
        match self {
            Self::Remark | Self::Words(false) => {}
            Self::Words(true) => record.truncate(numbers(record).map_or(usize::MAX, |run| run.end)),
            Self::After(len) => record.truncate(len),
        }
    }

    /// The columns of rows that were cut to `width` cells, if they end in their four numbers.
    pub(super) fn columns(self, width: usize) -> Option<Columns> {
        let labels = width.checked_sub(4).filter(|_| !matches!(self, Self::Remark))?;
        let names = std::iter::repeat_n("", labels).chain(["x", "y", "z", "r"]);
        Some(Columns::named(names.map(str::to_owned).collect()))
    }
}

/// The last run of four or more numbers in a row.
fn numbers(row: &Record) -> Option<Range<usize>> {
    let columns: Vec<_> = (0..row.len()).collect();
    let mut runs = columns.split(|&column| !is_datum(row.get(column)));
    runs.rfind(|run| run.len() >= 4).map(|run| run[0]..run[0] + run.len())
}
