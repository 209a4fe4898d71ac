//! PQR files of atoms, whose rows end in x, y, z, charge and radius.

use anyhow::{Result, ensure};

use super::bytes::Bytes;
use super::layout::{Columns, Layout};
use super::lines::{Line, Lines, decode};
use super::number::Numbers;
use super::{Fault, Rows};

const NAMES: [&str; 5] = ["x", "y", "z", "charge", "radius"];

struct Atoms {
    lines: Lines,
    line: Line,
    /// The row's last five fields.
    fields: Vec<String>,
    atoms: usize,
}

pub(super) fn open(bytes: Bytes) -> Result<(Box<dyn Rows>, Columns)> {
    let atoms =
        Atoms { lines: Lines::new(bytes)?, line: Line::default(), fields: Vec::new(), atoms: 0 };
    Ok((Box::new(atoms), Columns::fixed(0, &NAMES)))
}

impl Atoms {
    /// With a field missing, the residue's number would pass for x. It has no decimal point.
    fn is_whole(&self) -> bool {
        self.fields.len() == NAMES.len() && self.fields[0].contains('.')
    }
}

impl Rows for Atoms {
    fn advance(&mut self, _: &Layout) -> Result<bool> {
        while self.lines.next(&mut self.line)? {
            let text = decode(&self.line.bytes).to_uppercase();
            let text = text.trim_start();
            let is_second_model = text.starts_with("MODEL") && self.atoms > 0;
            ensure!(
                !is_second_model,
                "line {} begins a second model; keep one to a file",
                self.line.number
            );
            if text.starts_with("ATOM") || text.starts_with("HETATM") {
                // Fixed-width columns run together at a minus sign.
                let spaced = text.replace('-', " -").replace("E -", "E-");
                let mut fields: Vec<_> =
                    spaced.split_whitespace().skip(1).map(str::to_owned).collect();
                fields.pop_if(|element| {
                    element.len() <= 2 && element.chars().all(|c| c.is_ascii_alphabetic())
                });
                self.fields = fields.split_off(fields.len().saturating_sub(NAMES.len()));
                self.atoms += 1;
                return Ok(true);
            }
        }
        ensure!(self.atoms > 0, "it has no ATOM or HETATM lines");
        Ok(false)
    }

    fn number(&mut self, column: usize) -> Result<f64, Fault> {
        if !self.is_whole() {
            return Err(Fault::Invalid("does not end in x, y, z, charge and radius".into()));
        }
        Numbers::default().read(self.fields[column].as_bytes())
    }

    fn text(&self, column: usize) -> String {
        if self.is_whole() { self.fields[column].clone() } else { decode(&self.line.bytes) }
    }

    fn place(&self) -> String {
        format!("line {}", self.line.number)
    }
}
