//! Finds a table's preamble: the lines above its rows that have numbers but are not rows, such as a
//! row count, the size of an array, or a matrix.
//!
//! Such a line must not become a point, nor take an id as an invalid row would. A line that is
//! recognised as a count is skipped, and [`RowCount`] checks it against the whole file. Lines that
//! are plainly not rows and have no known meaning are refused. A line that may be either a preamble
//! or a damaged row stays a row, and is marked as doubtful.

use anyhow::{Result, bail, ensure};

use super::count::{CountKind, RowCount, whole_numbers};
use super::records::Record;
use super::shape::{RowShape, is_decimal};
use super::start::has_running_ids;
use crate::input::columns::Columns;
use crate::input::number::{is_number_or_missing, parse};

/// The records of the sample from the first that may be a row, without the comments.
pub(super) struct LeadingRows<'a> {
    pub(super) rows: &'a [&'a Record],
    pub(super) shape: RowShape,
    /// The least number of cells that a valid row has.
    pub(super) shortest_row: usize,
    /// Whether a header stands above these rows. Only a count that matches is then taken as a
    /// preamble.
    pub(super) is_under_header: bool,
    /// Whether the file has no other rows.
    pub(super) is_whole_file: bool,
}

#[derive(Default)]
pub(super) struct Preamble {
    /// The number of records in the preamble.
    pub(super) len: usize,
    pub(super) count: Option<RowCount>,
    /// The table's columns, if the preamble defines them.
    pub(super) columns: Option<Columns>,
    /// The numbers of the lines after the preamble that are taken as rows, but may belong to it.
    pub(super) doubtful_lines: Vec<usize>,
}

impl LeadingRows<'_> {
    /// Finds the preamble, which may be empty, or refuses one that has no known meaning.
    pub(super) fn preamble(&self) -> Result<Preamble> {
        if let Some(preamble) = self.node_header() {
            return Ok(preamble);
        }
        self.refuse_pose()?;
        let is_row = |&at: &usize| self.shape.fits(self.rows[at]) && !self.is_padded_count(at);
        // The number of records above the first that looks like a row.
        let misfits = (0..self.rows.len()).find(is_row).unwrap_or(0);
        let mut preamble = self.counted_preamble(misfits).unwrap_or_default();
        if !self.is_under_header {
            let texts = self.text_lines(preamble.len).take(misfits - preamble.len);
            let titles = texts.enumerate().filter(|(_, row)| row.cells().any(is_number_or_missing));
            preamble.len += titles.last().map_or(0, |(at, _)| at + 1);
        }
        let rest = &self.rows[preamble.len..misfits];
        if !self.is_under_header && preamble.count.is_none() {
            self.refuse_matrix(rest)?;
            self.refuse_late_count()?;
        }
        let first_lines =
            rest.iter().chain(self.rows.get(misfits).filter(|_| self.is_under_header));
        let doubtful = first_lines.filter(|row| self.is_doubtful(row));
        preamble.doubtful_lines = doubtful.map(|row| row.line.number).collect();
        Ok(preamble)
    }

    /// The row count that the first row may be stating. In a table of one or two columns, a count
    /// such as `100` or `100 2` is as long as a row. It stands out only as whole numbers above
    /// decimals.
    pub(super) fn suspected_count(&self) -> Option<u64> {
        let (first, rest) = self.rows.split_first()?;
        let ([count] | [count, 2] | [2, count]) = whole_numbers(first)?[..] else { return None };
        let width = first.trimmed_len();
        let has_decimals =
            |row: &&Record| row.trimmed_len() == width && row.cells().take(width).all(is_decimal);
        (rest.len() > 1 && rest.iter().all(has_decimals) && self.may_count(count, 1))
            .then_some(count)
    }

    /// The run of titles and other text that begins at the record `from`.
    fn text_lines(&self, from: usize) -> impl Iterator<Item = &&Record> {
        let is_text =
            |row: &&&Record| !row.cells().any(is_number_or_missing) || self.shape.is_title(row);
        self.rows[from..].iter().take_while(is_text)
    }

    /// Whether `count` may be the number of rows from the record `from` on.
    fn may_count(&self, count: u64, from: usize) -> bool {
        let titles = if self.is_under_header { 0 } else { self.text_lines(from).count() };
        let seen = (self.rows.len() - from - titles) as u64;
        if self.is_whole_file { count == seen } else { count >= seen }
    }

    /// Whether at least two valid rows remain after `count` rows from the record `from` on.
    fn rows_run_past(&self, count: u64, from: usize) -> bool {
        let after = self.rows[from..].iter().skip(usize::try_from(count).unwrap_or(usize::MAX));
        after.take(2).filter(|row| self.shape.fits(row)).count() == 2
    }

    /// The numbers in a line, if they are all whole and the line is too short to be a row.
    fn short_numbers(&self, row: &Record) -> Option<Vec<u64>> {
        whole_numbers(row).filter(|numbers| (1..self.shortest_row).contains(&numbers.len()))
    }

    /// Whether the record `at` is a count that a spreadsheet has filled up with empty cells.
    fn is_padded_count(&self, at: usize) -> bool {
        let counts = |numbers: Vec<u64>| numbers.iter().any(|&n| self.may_count(n, at + 1));
        !self.is_under_header
            && !self.shape.may_begin_row(self.rows[at])
            && self.short_numbers(self.rows[at]).is_some_and(counts)
    }

    /// Looks for a row count among the first `misfits` records. The preamble then ends at the last
    /// of them that is a short line of whole numbers.
    fn counted_preamble(&self, misfits: usize) -> Option<Preamble> {
        let lines = self.rows[..misfits].iter().enumerate();
        let lines: Vec<_> =
            lines.filter_map(|(at, row)| Some((at, self.short_numbers(row)?))).collect();
        let (last, last_numbers) = lines.last()?;
        let (row, len) = (self.rows[*last], last + 1);
        let numbers = lines.iter().flat_map(|(at, numbers)| numbers.iter().map(|&n| (*at, n)));
        let mut numbers: Vec<_> = numbers.filter(|(_, number)| *number > 0).collect();
        // Beside the count, a number that equals the width is the dimension.
        let dimension = numbers.iter().position(|(_, n)| *n == self.shape.width() as u64);
        let dimension = dimension.filter(|_| numbers.len() > 1).map(|at| numbers.remove(at));
        numbers.dedup_by_key(|(at, _)| *at);
        let fitting = numbers.iter().find(|(_, number)| self.may_count(*number, len));

        // A short line that begins the sequence of the rows' ids is a damaged row, and not a count.
        let with_next = &self.rows[*last..self.rows.len().min(len + 2)];
        let has_id = matches!(row.get(0), b"0" | b"1") && has_running_ids(with_next);
        let is_count = match (self.is_under_header, &last_numbers[..]) {
            _ if has_id => false,
            (true, [_]) => fitting.is_some(),
            (true, _) => fitting.is_some() && dimension.is_some(),
            _ if !self.shape.may_begin_row(row) => true,
            (false, &[count]) => fitting.is_some() || !self.rows_run_past(count, len),
            (false, _) => fitting.is_some() && (self.is_whole_file || dimension.is_some()),
        };
        let &(at, promised) = fitting.or(numbers.first()).filter(|_| is_count)?;
        let count = RowCount::new(CountKind::WholeFile, self.rows[at].line.number, promised);
        Some(Preamble { len, count: Some(count), ..Preamble::default() })
    }

    /// Recognises the first line of a `.node` file of Triangle or TetGen, which has the numbers of
    /// points, axes, attributes and markers. That line may be as long as a row. Each row begins
    /// with a running id.
    fn node_header(&self) -> Option<Preamble> {
        let (first, rest) = self.rows.split_first().filter(|_| !self.is_under_header)?;
        let [count @ (3..), axes @ (2 | 3), attributes, markers @ (0 | 1)] =
            whole_numbers(first)?[..]
        else {
            return None;
        };
        let width = attributes.checked_add(1 + axes + markers)?;
        let nodes = &rest[..rest.len().min(usize::try_from(count).ok()?)];
        let is_node = matches!(nodes.first()?.get(0), b"0" | b"1")
            && (nodes.len() as u64 == count || !self.is_whole_file)
            && nodes.iter().all(|row| row.trimmed_len() as u64 == width)
            && has_running_ids(nodes);
        let names = ["id", "x", "y", "z"].into_iter().take(1 + axes as usize);
        let names =
            names.chain(std::iter::repeat("")).take(nodes[0].trimmed_len()).map(str::to_owned);
        is_node.then(|| Preamble {
            len: 1,
            count: Some(RowCount::new(CountKind::WholeFile, first.line.number, count)),
            columns: Some(Columns::fixed(names.collect(), ["x", "y", "z"], &[])),
            doubtful_lines: Vec::new(),
        })
    }

    /// Refuses a scanner's pose matrix above rows of another width. The matrix has 4 by 4 numbers,
    /// and 0, 0, 0, 1 as its last row or column. It needs a test of its own, because in a short
    /// file its lines can outnumber the rows.
    fn refuse_pose(&self) -> Result<()> {
        let [a, b, c, d, next, ..] = self.rows else { return Ok(()) };
        let is_unit = |cells: [&[u8]; 4]| cells.map(parse) == [0.0, 0.0, 0.0, 1.0].map(Some);
        let matrix = [a, b, c, d];
        let is_pose = !self.is_under_header
            && matrix.iter().all(|row| row.len() == 4 && row.cells().all(is_number_or_missing))
            && (is_unit(matrix.map(|row| row.get(3))) || is_unit([0, 1, 2, 3].map(|at| d.get(at))))
            && self.rows[4..].iter().all(|row| row.len() != 4)
            && next.cells().all(is_number_or_missing);
        let (first, last) = (a.line.number, d.line.number);
        ensure!(
            !is_pose,
            "lines {first} to {last} look like a pose matrix, and no rows; remove them"
        );
        Ok(())
    }

    /// Refuses two or more lines of numbers that are above the first row and too short to be rows.
    fn refuse_matrix(&self, misfits: &[&Record]) -> Result<()> {
        let is_short = |row: &&&Record| {
            row.len() < self.shortest_row && row.cells().all(|cell| parse(cell).is_some())
        };
        if let [first, .., last] = misfits.iter().filter(is_short).collect::<Vec<_>>()[..] {
            bail!(
                "lines {} to {} are shorter than the rows below, and look like a preamble, such as \
                 a box or a matrix; remove them",
                first.line.number,
                last.line.number
            );
        }
        Ok(())
    }

    /// Refuses a row count below lines that look like rows, such as those of a box. If the file is
    /// longer than the sample, the count cannot be verified, so it must be in the sample's first
    /// tenth.
    fn refuse_late_count(&self) -> Result<()> {
        for (at, row) in self.rows.iter().enumerate().skip(1) {
            if let Some(&[count @ (2..)]) = self.short_numbers(row).as_deref()
                && !self.shape.may_begin_row(row)
                && self.may_count(count, at + 1)
                && (self.is_whole_file || 10 * at < self.rows.len())
            {
                bail!(
                    "line {} counts the rows below it, so the lines above look like a preamble, \
                     such as a box or a matrix; remove them",
                    row.line.number
                );
            }
        }
        Ok(())
    }

    /// Whether a line above the first good row is as likely a preamble as a damaged row.
    fn is_doubtful(&self, row: &Record) -> bool {
        if self.is_under_header {
            let has_number = row.cells().any(|cell| parse(cell).is_some());
            // A dash stands for a missing value, and also for the unit of a plain number.
            let may_be_units =
                self.shape.begins_with_word(row) || row.cells().any(|cell| cell == b"-");
            (row.len() < self.shortest_row && self.short_numbers(row).is_some())
                || (!has_number && may_be_units)
        } else {
            row.len() < self.shortest_row || self.shape.begins_with_word(row)
        }
    }
}
