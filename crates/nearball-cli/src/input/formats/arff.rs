//! Reads Weka's ARFF files, which have a line `@attribute NAME TYPE` for each column, then `@data`,
//! and then a line for each row.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::{OpenedFile, Rows};
use crate::input::bytes::Bytes;
use crate::input::columns::{Columns, MAX_COLUMNS, RoleSource, list_names};
use crate::input::layout::Layout;
use crate::input::lines::{Line, Lines, decode};
use crate::input::number::{CellFault, NumberParser};
use crate::input::spec::is_header;

/// Whether a text that begins with `lines` is ARFF.
pub(super) fn detect(lines: &[String], extension: &str) -> bool {
    let content = lines.iter().filter(|line| !line.is_empty() && !is_comment(line.as_bytes()));
    let mut keywords = content.map(|line| split_word(line).0.to_lowercase());
    match keywords.next().as_deref() {
        Some("@relation" | "@attribute") => keywords.any(|word| word == "@attribute"),
        Some(_) => false,
        // The opening comments may fill all of `lines`. Then only the extension can tell.
        None => extension == "arff",
    }
}

/// The rows of an ARFF file, which Weka calls instances.
struct Instances {
    lines: Lines,
    line: Line,
    cells: Vec<Range<usize>>,
    numbers: NumberParser,
    width: usize,
}

pub(super) fn open(bytes: Bytes) -> Result<OpenedFile> {
    let (mut lines, mut names) = (Lines::new(bytes)?, Vec::new());
    loop {
        let text = lines.next_text()?.context("this ARFF file has no @data line")?;
        let (keyword, rest) = split_word(&text);
        if keyword.eq_ignore_ascii_case("@data") {
            break;
        } else if keyword.eq_ignore_ascii_case("@attribute") {
            let (name, kind) = split_word(rest);
            ensure!(
                !split_word(kind).0.eq_ignore_ascii_case("relational"),
                "this ARFF file has a relational attribute; flatten it, and save it as CSV with Weka"
            );
            ensure!(names.len() < MAX_COLUMNS, "it is past the limit of {MAX_COLUMNS} columns");
            names.push(name.to_owned());
        }
    }
    // If the names give no roles, as with `a0` and `a1`, the columns are treated as unnamed.
    let are_known = is_header(names.iter().map(String::as_bytes), None);
    let roles = if are_known { RoleSource::ByName } else { RoleSource::Unknown { labels: 0 } };
    let hint =
        (!are_known).then(|| format!("its ARFF attributes {} name no axes", list_names(&names)));
    let (line, cells, numbers) = Default::default();
    let instances = Instances { lines, line, cells, numbers, width: names.len() };
    Ok(OpenedFile { hint, ..OpenedFile::new(instances, Columns { names, roles }) })
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'%' | b'#', ..])
}

/// The first word of `text`, which may be quoted, and what follows it.
fn split_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let quoted = ['\'', '"'].into_iter().find_map(|mark| text.strip_prefix(mark)?.split_once(mark));
    quoted.or_else(|| text.split_once(char::is_whitespace)).unwrap_or((text, ""))
}

/// Fills `cells` with the spans between the `separators` in `line`, up to any comment.
fn split(line: &[u8], separators: &[u8], cells: &mut Vec<Range<usize>>) {
    cells.clear();
    let (mut start, mut end, mut quote) = (0, line.len(), None);
    let mut bytes = line.iter().enumerate();
    while let Some((at, &byte)) = bytes.next() {
        match (quote, byte) {
            (Some(_), b'\\') => _ = bytes.next(),
            (Some(open), _) => quote = (byte != open).then_some(open),
            (None, b'\'' | b'"') if line[start..at].trim_ascii_end().is_empty() => {
                quote = Some(byte)
            }
            (None, b'%') => {
                end = at;
                break;
            }
            (None, _) if separators.contains(&byte) => {
                cells.push(start..at);
                start = at + 1;
            }
            (None, _) => {}
        }
    }
    cells.push(start..end);
}

/// The cell of `line` in `span`, unquoted and trimmed. It is empty if there is no span.
fn cell<'a>(line: &'a Line, span: Option<&Range<usize>>) -> &'a [u8] {
    match span.map_or(&[][..], |span| line.bytes[span.clone()].trim_ascii()) {
        [b'\'', inside @ .., b'\''] | [b'"', inside @ .., b'"'] => inside,
        plain => plain,
    }
}

impl Rows for Instances {
    fn advance(&mut self, _: &Layout) -> Result<bool> {
        while self.lines.next_nonblank(&mut self.line)? {
            let bytes = &self.line.bytes;
            if is_comment(bytes) {
                continue;
            }
            if bytes.trim_ascii_start().starts_with(b"{") {
                bail!(
                    "line {} is a row of sparse ARFF, which is not read; save the file as CSV with Weka",
                    self.line.number
                );
            }
            split(bytes, b",", &mut self.cells);
            if self.cells.len() == 1 {
                split(bytes, b" \t", &mut self.cells);
                self.cells.retain(|span| !span.is_empty());
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn number(&mut self, column: usize) -> Result<f64, CellFault> {
        // ARFF allows one extra cell, which is the row's weight in braces. It is ignored.
        let mut extras = self.cells.iter().skip(self.width);
        if extras.any(|span| !matches!(cell(&self.line, Some(span)), [] | [b'{', ..])) {
            let cause = format!("is in a row with more cells than the {} attributes", self.width);
            return Err(CellFault::Ambiguous(cause));
        }
        self.numbers.read(cell(&self.line, self.cells.get(column)))
    }

    fn text(&self, column: usize) -> String {
        decode(cell(&self.line, self.cells.get(column)))
    }

    fn location(&self) -> String {
        format!("line {}", self.line.number)
    }
}
