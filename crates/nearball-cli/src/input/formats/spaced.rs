//! Reads a known number of text rows whose cells are separated by white space. XYZ, LAMMPS dumps,
//! and text PLY and PCD store their rows in this way.

use std::fmt;
use std::ops::Range;

use anyhow::{Result, bail};

use super::{Rows, frames};
use crate::input::layout::Layout;
use crate::input::lines::{Line, Lines, decode, words};
use crate::input::number::{CellFault, NumberParser};

/// What may follow the last row.
#[derive(Clone, Copy)]
pub(super) enum AfterRows {
    Anything,
    Nothing,
    /// Nothing may follow. A line that passes this test begins another frame, and its error asks
    /// for `--frame`.
    NoFrame(fn(&str) -> bool),
}

/// The error for a file that ends after a complete row, but has fewer rows than its header
/// promises.
#[derive(Debug)]
pub(in crate::input) struct MissingRows {
    pub(in crate::input) read: u64,
    pub(in crate::input) promised: u64,
}

impl fmt::Display for MissingRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "it is cut short, after {} of {} rows", self.read, self.promised)
    }
}

pub(super) struct SpacedRows {
    lines: Lines,
    line: Line,
    /// Where each cell of the current row stands in `line`.
    cells: Vec<Range<usize>>,
    numbers: NumberParser,
    /// The number of cells that a row must have, or `None` if any number is allowed.
    width: Option<usize>,
    /// For each property of a PLY row, whether it is a list: a length, followed by that number of
    /// items. The vector is empty if no property is a list.
    are_lists: Vec<bool>,
    /// The number of rows that the header promises.
    count: u64,
    /// The number of rows read so far.
    read: u64,
    after: AfterRows,
    /// The number of a line that was taken as a comment, and looks like a row.
    possible_row: Option<usize>,
}

impl SpacedRows {
    pub(super) fn new(lines: Lines, count: u64, width: Option<usize>, after: AfterRows) -> Self {
        let (line, cells, numbers, are_lists) = Default::default();
        Self {
            lines,
            line,
            cells,
            numbers,
            width,
            are_lists,
            count,
            read: 0,
            after,
            possible_row: None,
        }
    }

    /// Records a comment line that looks like a row. If exactly one row turns out to be missing,
    /// the error points to that line.
    pub(super) fn below_possible_row(self, line: Option<usize>) -> Self {
        Self { possible_row: line, ..self }
    }

    /// Drops from each row the properties that `are_lists` marks. The width does not include them.
    pub(super) fn without_lists(self, are_lists: Vec<bool>) -> Self {
        if are_lists.contains(&true) { Self { are_lists, ..self } } else { self }
    }

    /// The cells that belong to no list, or `None` if the lists' lengths do not match the row's.
    fn plain_cells(&self) -> Option<Vec<Range<usize>>> {
        let (mut rest, mut plain) = (&self.cells[..], Vec::new());
        for &is_list in &self.are_lists {
            let cell = rest.split_off_first()?.clone();
            if is_list {
                rest = rest.get(decode(&self.line.bytes[cell]).parse().ok()?..)?;
            } else {
                plain.push(cell);
            }
        }
        rest.is_empty().then_some(plain)
    }

    fn cell(&self, column: usize) -> Option<&[u8]> {
        let is_whole = self.width.is_none_or(|width| width == self.cells.len());
        self.cells.get(column).filter(|_| is_whole).map(|span| &self.line.bytes[span.clone()])
    }

    /// Checks what follows the last row.
    fn check_end(&mut self) -> Result<()> {
        if matches!(self.after, AfterRows::Anything) || !self.lines.next_nonblank(&mut self.line)? {
            return Ok(());
        }
        match self.after {
            AfterRows::NoFrame(begins) if begins(decode(&self.line.bytes).trim()) => {
                Err(frames::several(self.line.number))
            }
            _ => bail!(
                "line {} is past the {} rows that the header promises",
                self.line.number,
                self.count
            ),
        }
    }
}

impl Rows for SpacedRows {
    fn advance(&mut self, _: &Layout) -> Result<bool> {
        if self.read == self.count {
            return self.check_end().map(|()| false);
        }
        if !self.lines.next_nonblank(&mut self.line)? {
            match self.possible_row.filter(|_| self.read + 1 == self.count) {
                Some(line) => bail!(
                    "it is one row short as XYZ, and its comment in line {line} looks like a row; \
                     if it is one, as in a PTS file, remove the count above it"
                ),
                None => bail!(MissingRows { read: self.read, promised: self.count }),
            }
        }
        self.read += 1;
        self.cells.clear();
        let mut start = 0;
        for word in self.line.bytes.split(u8::is_ascii_whitespace) {
            self.cells.extend((!word.is_empty()).then_some(start..start + word.len()));
            start += word.len() + 1;
        }
        if !self.are_lists.is_empty() {
            self.cells = self.plain_cells().unwrap_or_default();
        }
        Ok(true)
    }

    fn number(&mut self, column: usize) -> Result<f64, CellFault> {
        if self.cell(column).is_none() {
            return Err(CellFault::Invalid(format!(
                "is a row of length {}, which does not fit the header",
                words(&decode(&self.line.bytes)).len()
            )));
        }
        self.numbers.read(&self.line.bytes[self.cells[column].clone()])
    }

    fn text(&self, column: usize) -> String {
        decode(self.cell(column).unwrap_or(&self.line.bytes))
    }

    fn location(&self) -> String {
        format!("line {}", self.line.number)
    }
}
