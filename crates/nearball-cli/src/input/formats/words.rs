//! A counted run of lines, whose cells stand between spaces.

use std::fmt;
use std::ops::Range;

use anyhow::{Result, bail, ensure};

use super::{Rows, frames};
use crate::input::layout::Layout;
use crate::input::lines::{Line, Lines, decode, words};
use crate::input::number::{Fault, Numbers};

/// What may follow the last row.
#[derive(Clone, Copy)]
pub(super) enum After {
    Anything,
    Nothing,
    /// A line that passes this test begins another frame, and no frame was chosen.
    NoFrame(fn(&str) -> bool),
}

/// A file that ends, after a whole row, before its header says that it does.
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

pub(super) struct Words {
    lines: Lines,
    line: Line,
    cells: Vec<Range<usize>>,
    numbers: Numbers,
    /// The cells in a row, unless rows may have any number.
    width: Option<usize>,
    /// For each property of a row, whether it is a length and so many items. Empty if none is.
    are_lists: Vec<bool>,
    count: u64,
    read: u64,
    after: After,
}

impl Words {
    pub(super) fn new(lines: Lines, count: u64, width: Option<usize>, after: After) -> Self {
        let (line, cells, numbers, are_lists) = Default::default();
        Self { lines, line, cells, numbers, width, are_lists, count, read: 0, after }
    }

    /// Leaves out the properties that `are_lists`, which the width does not count.
    pub(super) fn without_lists(self, are_lists: Vec<bool>) -> Self {
        if are_lists.contains(&true) { Self { are_lists, ..self } } else { self }
    }

    /// The cells that are in no list, if the lists fit the row.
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

    fn check_end(&mut self) -> Result<()> {
        if matches!(self.after, After::Anything) || !self.lines.next_filled(&mut self.line)? {
            return Ok(());
        }
        match self.after {
            After::NoFrame(begins) if begins(decode(&self.line.bytes).trim()) => {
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

impl Rows for Words {
    fn advance(&mut self, _: &Layout) -> Result<bool> {
        if self.read == self.count {
            return self.check_end().map(|()| false);
        }
        ensure!(
            self.lines.next_filled(&mut self.line)?,
            MissingRows { read: self.read, promised: self.count }
        );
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

    fn number(&mut self, column: usize) -> Result<f64, Fault> {
        if self.cell(column).is_none() {
            return Err(Fault::Invalid(format!(
                "is a row of length {}, which does not fit the header",
                words(&decode(&self.line.bytes)).len()
            )));
        }
        self.numbers.read(&self.line.bytes[self.cells[column].clone()])
    }

    fn text(&self, column: usize) -> String {
        decode(self.cell(column).unwrap_or(&self.line.bytes))
    }

    fn place(&self) -> String {
        format!("line {}", self.line.number)
    }
}
