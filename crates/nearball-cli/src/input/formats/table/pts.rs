//! Recognises PTS point clouds, which have blocks of rows of 3, 4, 6 or 7 numbers. A line with the
//! number of its rows stands above each block.

use super::count::{CountKind, whole_numbers};
use super::records::Record;
use super::start::{HeaderKind, TableStart};
use crate::input::columns::Columns;
use crate::input::number::is_number_or_missing;

/// If the table looks like PTS and has the extension `.pts`, names its columns and allows further
/// blocks. With another extension, the same lines may be discs or balls. This then changes nothing,
/// and gives a hint for the error about unnamed columns.
pub(super) fn recognise(
    start: &mut TableStart,
    sample: &[Record],
    extension: &str,
) -> Option<String> {
    let count = start.count.as_mut().filter(|count| count.kind == CountKind::WholeFile)?;
    let (above, rows) = sample.split_at(start.first_row);
    let mut above = above.iter().filter(|record| !record.is_comment);
    let is_pts = start.header == HeaderKind::Missing
        && whole_numbers(above.next()?)?.len() == 1
        && above.next().is_none()
        && rows.first()?.cells().all(is_number_or_missing);
    let others = match start.columns.names.len() {
        _ if !is_pts => return None,
        3 => "",
        4 => "intensity",
        6 => "red green blue",
        7 => "intensity red green blue",
        _ => return None,
    };
    if extension != "pts" {
        return Some("if it is a PTS point cloud, add --columns x,y,z; if not".into());
    }
    let axes = ["x", "y", "z"];
    let names = axes.into_iter().chain(others.split_whitespace()).map(str::to_owned);
    start.columns = Columns::fixed(names.collect(), axes, &[]);
    count.kind = CountKind::Blocks;
    None
}
