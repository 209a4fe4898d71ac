//! Reads PQR files, in which each atom's line ends in x, y, z, charge and radius.

use std::ops::Range;

use anyhow::{Result, ensure};

use super::{OpenedFile, Rows, frames};
use crate::input::bytes::Bytes;
use crate::input::columns::Columns;
use crate::input::layout::Layout;
use crate::input::lines::{Line, Lines, decode, words};
use crate::input::number::{CellFault, NumberParser, parse};

const NAMES: [&str; 5] = ["x", "y", "z", "charge", "radius"];
/// Where x, y and z stand in a line of fixed width.
const FIXED: [Range<usize>; 3] = [30..38, 38..46, 46..54];

fn is_atom(line: &str) -> bool {
    line.starts_with("ATOM") || line.starts_with("HETATM")
}

/// Whether the lines begin like a PDB or PQR file.
pub(super) fn has_atoms(lines: &[String]) -> bool {
    let records =
        ["HEADER ", "TITLE ", "COMPND ", "REMARK ", "CRYST1 ", "MODEL ", "ATOM ", "HETATM"];
    let is_record = |line: &&String| records.iter().any(|record| line.starts_with(record));
    let is_numbered = |line: &str| {
        line.trim_start_matches(char::is_alphabetic)
            .trim_start()
            .starts_with(|c: char| c.is_ascii_digit())
    };
    let mut filled = lines.iter().filter(|line| !line.is_empty());
    // A serial number must follow `ATOM`. That rules out a table whose first column is named
    // `ATOM`.
    filled
        .clone()
        .next()
        .is_some_and(|first| is_record(&first) && (!is_atom(first) || is_numbered(first)))
        && filled.any(|line| (is_atom(line) && is_numbered(line)) || line.starts_with("COMPND "))
}

/// Whether a file of atoms is PDB and not PQR. A PDB line ends after its coordinates, or has an
/// occupancy and a temperature factor with two decimals each.
pub(super) fn is_pdb(lines: &[String]) -> bool {
    let Some(atom) = lines.iter().find(|line| is_atom(line)) else { return true };
    let at = |column: usize| atom.as_bytes().get(column).copied();
    (at(57) == Some(b'.') && at(63) == Some(b'.'))
        || last_fields(atom).is_none_or(|(_, before)| before < 3)
}

struct Atoms {
    lines: Lines,
    line: Line,
    /// The row's last five fields, if it has them.
    fields: Option<Vec<String>>,
    /// The number of atoms read so far from the chosen model.
    atoms: usize,
    /// The model that `--frame` asks for.
    chosen: Option<usize>,
    /// The model that the current line is in, counted from 0.
    model: usize,
    /// Whether the current model has had an atom. Only then does a `MODEL` line begin another one.
    model_has_atoms: bool,
}

pub(super) fn open(bytes: Bytes, chosen: Option<usize>) -> Result<OpenedFile> {
    let (lines, line) = (Lines::new(bytes)?, Line::default());
    let atoms =
        Atoms { lines, line, fields: None, atoms: 0, chosen, model: 0, model_has_atoms: false };
    Ok(OpenedFile::new(atoms, Columns::named(NAMES.map(str::to_owned).into())))
}

/// Finds the last five fields of an atom's line. Also gives the number of fields between them and
/// the `ATOM` or `HETATM`.
fn last_fields(line: &str) -> Option<(Vec<String>, usize)> {
    let is_number = |field: &String| parse(field.as_bytes()).is_some();
    let mut fields = split(line);
    let before = fields.len().checked_sub(NAMES.len() + 1)?;
    let last = fields.split_off(before + 1);
    // If one of the five were missing, the residue's number would be taken for x. So an x without a
    // decimal point is accepted only if a residue's number stands before it.
    let follows_residue = before >= 3 && fields[before].contains(|c: char| c.is_ascii_digit());
    if last.iter().all(is_number) && (last[0].contains('.') || follows_residue) {
        return Some((last, before));
    }
    let by_column = || {
        let mut fields: Vec<_> = FIXED
            .map(|span| Some(line.get(span)?.trim().to_owned()))
            .into_iter()
            .collect::<Option<_>>()?;
        let is_aligned = line.get(29..30) == Some(" ")
            && FIXED.iter().all(|span| line.get(span.start + 4..span.start + 5) == Some("."));
        fields.extend(split(line.get(FIXED[2].end..)?));
        (is_aligned && fields.len() == NAMES.len()).then_some(fields)
    };
    // If x looks right, the fields are kept even though one is bad, so that the error can name it.
    by_column().or(last[0].contains('.').then_some(last)).map(|fields| (fields, before))
}

/// Splits a line into fields, and drops a chemical symbol at its end. A minus sign also begins a
/// field, because columns of fixed width may touch there.
fn split(text: &str) -> Vec<String> {
    let spaced = text.replace('-', " -").replace("E -", "E-");
    let mut fields: Vec<_> = words(&spaced).into_iter().map(str::to_owned).collect();
    fields.pop_if(|element| element.len() <= 2 && element.chars().all(|c| c.is_ascii_alphabetic()));
    fields
}

impl Rows for Atoms {
    fn advance(&mut self, _: &Layout) -> Result<bool> {
        let wanted = self.chosen.unwrap_or(0);
        while self.model <= wanted && self.lines.next(&mut self.line)? {
            let text = decode(&self.line.bytes).to_uppercase();
            let text = text.trim_start();
            if text.starts_with("MODEL") && std::mem::take(&mut self.model_has_atoms) {
                ensure!(self.chosen.is_some(), frames::several(self.line.number));
                self.model += 1;
            }
            let is_marked =
                !text.starts_with(|c: char| c.is_ascii_alphabetic() || "#!*".contains(c));
            ensure!(
                !(is_marked && (text.contains("ATOM ") || text.contains("HETATM"))),
                "line {} has something before its ATOM or HETATM",
                self.line.number
            );
            self.model_has_atoms |= is_atom(text);
            if is_atom(text) && self.model == wanted {
                self.fields = last_fields(text).map(|(fields, _)| fields);
                self.atoms += 1;
                return Ok(true);
            }
        }
        ensure!(self.atoms > 0 || wanted == 0, frames::too_few(self.model + 1));
        ensure!(self.atoms > 0, "it has no ATOM or HETATM lines");
        Ok(false)
    }

    fn number(&mut self, column: usize) -> Result<f64, CellFault> {
        let fields = self.fields.as_ref();
        let fields = fields.ok_or_else(|| {
            CellFault::Invalid("does not end in x, y, z, charge and radius".into())
        })?;
        NumberParser::default().read(fields[column].as_bytes())
    }

    fn text(&self, column: usize) -> String {
        self.fields
            .as_ref()
            .map_or_else(|| decode(&self.line.bytes), |fields| fields[column].clone())
    }

    fn location(&self) -> String {
        format!("line {}", self.line.number)
    }
}
