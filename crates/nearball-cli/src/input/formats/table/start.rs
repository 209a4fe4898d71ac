//! Finds a table's header among its titles and comments.

use anyhow::{Result, ensure};
use nearball_dynamic::names::places;

use super::records::{Record, Records, comment};
use crate::input::cast::{Columns, Roles};
use crate::input::lines::{Line, decode, words};
use crate::input::number::{is_datum, parse};
use crate::input::spec::{Role, Spec, is_header};

/// What stands before the data.
pub(super) struct Start {
    pub(super) columns: Columns,
    pub(super) has_header: bool,
    /// The place in the sample at which the data begin.
    pub(super) first_row: usize,
    pub(super) warning: Option<String>,
}

impl Start {
    fn named(names: Vec<String>, first_row: usize) -> Self {
        Self { columns: Columns::named(names), has_header: true, first_row, warning: None }
    }

    pub(super) fn find(sample: &mut [Record], separator: u8, spec: Option<&Spec>) -> Result<Self> {
        indent_short_header(sample, separator, spec);
        let rows: Vec<_> =
            sample.iter().enumerate().filter(|(_, record)| !record.is_comment).collect();
        let mut widths: Vec<_> = rows.iter().map(|(_, row)| row.filled()).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let looks_like_data =
            |row: &Record| is_all_data(row) || (row.filled() >= width && row.cells().any(is_datum));

        // Whatever stands above a known header is its title, unless it is a whole row of numbers.
        let above = rows.iter().take_while(|(_, row)| !(row.filled() >= width && is_all_data(row)));
        let mut headers =
            above.filter(|(_, row)| is_header(row.cells(), spec) && !is_mostly_numbers(row, width));
        if let Some((at, header)) = headers.find(|(_, row)| row.len() >= width) {
            return Ok(Self::named(names(header), at + 1));
        }
        let data = rows.iter().position(|(_, row)| looks_like_data(row)).unwrap_or(rows.len());
        let first_row = rows.get(data).map_or(sample.len(), |(at, _)| *at);
        let last_above = rows[..data].last().map(|(_, row)| row);
        if let Some(header) =
            last_above.filter(|row| row.len() >= width || is_header(row.cells(), spec))
        {
            return Ok(Self::named(names(header), first_row));
        }
        if let Some(names) = in_comments(&sample[..first_row], separator, width, spec) {
            return Ok(Self::named(names, first_row));
        }
        let mut start =
            Self { columns: Columns::unnamed(width), has_header: false, first_row, warning: None };
        if let [(_, first), rest @ ..] = &rows[data..] {
            start.check_numbered(first, &rest.iter().map(|(_, row)| *row).collect::<Vec<_>>())?;
        }
        Ok(start)
    }

    /// pandas names columns 0, 1, 2, …, after a cell above its index if it writes that.
    fn check_numbered(&mut self, first: &Record, rest: &[&Record]) -> Result<()> {
        let is_label = |row: &Record| !row.get(0).is_empty() && !is_datum(row.get(0));
        let heads_index = if first.get(0).is_empty() {
            rest.iter().all(|row| !row.get(0).is_empty())
        } else {
            is_label(first)
                && !rest.is_empty()
                && rest.iter().all(|row| parse(row.get(0)).is_some())
        };
        if heads_index && counts_columns(first, 1) {
            self.columns = Columns { names: names(first), roles: Roles::Unknown { labels: 1 } };
            (self.has_header, self.first_row) = (true, self.first_row + 1);
            return Ok(());
        }
        let labels = usize::from(is_label(first));
        let has_decimals = |row: &&Record| {
            row.cells().skip(labels).all(|cell| cell.iter().any(|byte| b".,".contains(byte)))
        };
        if counts_columns(first, labels) && !rest.is_empty() && rest.iter().all(has_decimals) {
            let line = first.line.number;
            let doubt = format!(
                "line {line} could be data or column numbers; remove it, or name the columns above it"
            );
            // Among a few rows, or beside a label, it is as likely to be chance.
            ensure!(rest.len() < 8 || labels > 0, doubt);
            self.warning = Some(doubt);
        }
        Ok(())
    }
}

fn names(header: &Record) -> Vec<String> {
    header.cells().map(|cell| decode(cell).replace('\n', " ")).collect()
}

fn is_all_data(row: &Record) -> bool {
    row.cells().all(|cell| cell.is_empty() || is_datum(cell))
}

/// Whether a line that has a known name in it is mostly numbers all the same, as is `R,1.5,2.5`.
fn is_mostly_numbers(row: &Record, width: usize) -> bool {
    2 * row.cells().filter(|cell| parse(cell).is_some()).count() >= width.max(1)
}

/// Whether the cells from `first` on are 0, 1, 2, ….
fn counts_columns(row: &Record, first: usize) -> bool {
    row.len() > first
        && row
            .cells()
            .skip(first)
            .zip(0..)
            .all(|(cell, number): (_, u32)| cell == number.to_string().as_bytes())
}

/// Whether the first cells of `rows` are whole numbers that go up by one.
pub(super) fn is_counted(rows: &[&Record]) -> bool {
    let ids: Option<Vec<u64>> = rows.iter().map(|row| decode(row.get(0)).parse().ok()).collect();
    ids.is_some_and(|ids| {
        ids.array_windows().all(|[a, b]| a.checked_add(1) == Some(*b))
            && (ids.len() > 1 || ids == [1])
    })
}

/// R writes no name above the row labels. Where the first column is plainly labels, this gives the
/// header an empty cell for them.
fn indent_short_header(sample: &mut [Record], separator: u8, spec: Option<&Spec>) {
    let mut rows = sample.iter().enumerate().filter(|(_, record)| !record.is_comment);
    let is_names = |row: &Record| {
        is_header(row.cells(), spec) || counts_columns(row, 0) || row.line.bytes.starts_with(b"\"")
    };
    let Some((at, header)) =
        rows.by_ref().take(10).find(|(_, row)| is_names(row) || row.cells().any(is_datum))
    else {
        return;
    };
    let rows: Vec<_> = rows.map(|(_, row)| row).collect();
    let is_one_short = !rows.is_empty() && rows.iter().all(|row| row.filled() == header.len() + 1);
    let are_labels = rows.iter().all(|row| row.line.bytes.starts_with(b"\"") && !row.line.bytes.ends_with(b"\""))
        || rows.iter().all(|row| !row.get(0).is_empty() && !is_datum(row.get(0)))
        // With commas, the extra cell may be half of a number with a decimal comma.
        || (separator != b',' && is_counted(&rows));
    let is_all_names = header.cells().all(|cell| !is_datum(cell)) || counts_columns(header, 0);
    if is_one_short
        && are_labels
        && is_names(header)
        && is_all_names
        && (header.len() > 1 || is_header(header.cells(), spec))
    {
        sample[at].indent();
    }
}

/// The names in a comment such as `# columns: x y r`, which need not share the rows' separator.
fn in_comments(
    above: &[Record],
    separator: u8,
    width: usize,
    spec: Option<&Spec>,
) -> Option<Vec<String>> {
    let readings = |record: &Record| {
        let text = comment(&record.line.bytes)?;
        let bytes = text.rsplit(|&byte| byte == b':').next().unwrap_or(text).to_vec();
        let loose = words(&decode(&bytes).replace([',', ';'], " "))
            .into_iter()
            .map(str::to_owned)
            .collect();
        let split = Records::new(separator, vec![Line { number: 0, bytes }], None).sample().ok()?;
        Some(split.first().map(names).into_iter().chain([loose]))
    };
    let fits = |names: &Vec<String>| {
        (names.len() == width || width == 0) && is_header(names.iter().map(String::as_bytes), spec)
    };
    // Further up, one known word is more likely prose.
    let is_clear = |names: &Vec<String>| {
        let axes = names.iter().filter(|name| Role::of(name).is_some_and(Role::is_axis)).count();
        axes >= width.min(2)
            || !places::find(names).is_empty()
            || matches!(spec, Some(Spec::ByName(_)))
    };
    let last = above.last().and_then(readings).and_then(|mut readings| readings.find(fits));
    last.or_else(|| above.iter().filter_map(readings).flatten().filter(fits).find(is_clear))
}
