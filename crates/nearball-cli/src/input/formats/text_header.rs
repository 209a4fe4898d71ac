//! Splits a PLY or PCD file into its header, which is text, and its body, which is text or binary.

use std::io::{BufRead, Read};

use anyhow::{Context, Result, bail, ensure};

use crate::input::bytes::Bytes;
use crate::input::lines::{Lines, MAX_LINE, decode, first_lines, words};

const ENDLESS: &str = "its header does not end within 1 MiB or the file";

/// What follows a header.
pub(super) enum Body {
    Text(Lines),
    /// The bytes after the header, and the number of lines in the header.
    Raw(Box<dyn BufRead>, usize),
}

impl Body {
    /// Reads the header up to the line that begins with `last`, and gives its trimmed lines and the
    /// body. If the header declares a text body, the file may have any encoding and line ends.
    pub(super) fn after_header(mut bytes: Bytes, last: &str) -> Result<(Vec<String>, Self)> {
        let is_text = first_lines(&bytes.head)
            .iter()
            .any(|line| matches!(words(line)[..], ["format" | "DATA", "ascii", ..]));
        if is_text {
            let mut lines = Lines::new(bytes)?;
            return Ok((header(last, || lines.next_text())?, Self::Text(lines)));
        }
        let header = header(last, || {
            let mut line = Vec::new();
            bytes.reader.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut line)?;
            Ok((!line.is_empty()).then(|| decode(line.trim_ascii())))
        })?;
        let count = header.len();
        Ok((header, Self::Raw(bytes.reader, count)))
    }

    pub(super) fn into_lines(self) -> Lines {
        match self {
            Self::Text(lines) => lines,
            Self::Raw(reader, count) => Lines::after_header(reader, count),
        }
    }

    pub(super) fn into_bytes(self) -> Result<Box<dyn BufRead>> {
        let Self::Raw(reader, _) = self else { bail!("it says that it is both text and binary") };
        Ok(reader)
    }
}

fn header(last: &str, mut next: impl FnMut() -> Result<Option<String>>) -> Result<Vec<String>> {
    let (mut lines, mut size) = (Vec::<String>::new(), 0);
    while !lines.last().is_some_and(|line| line.starts_with(last)) {
        let line = next()?.context(ENDLESS)?;
        size += line.len() + 1;
        ensure!(size <= MAX_LINE, ENDLESS);
        lines.push(line);
    }
    Ok(lines)
}
