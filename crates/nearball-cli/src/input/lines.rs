//! Splits a text into lines, whatever its encoding and its line ends.
//!
//! UTF-16 is converted to UTF-8. Other encodings stay as they are: numbers and separators are ASCII
//! in all of them, so no code page has to be guessed.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::iter::from_fn;

use anyhow::{Result, bail, ensure};
use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::bytes::Bytes;

/// The greatest number of bytes in a line, and in a row whose quoted cells span several lines.
pub(super) const MAX_LINE: usize = 1 << 20;

#[derive(Clone, Default)]
pub(super) struct Line {
    /// The line's number in the file, counted from 1.
    pub(super) number: usize,
    /// The line's text, without its line end.
    pub(super) bytes: Vec<u8>,
}

pub(super) struct Lines {
    reader: Box<dyn BufRead>,
    number: usize,
    /// Whether the last line ended in CR, so that an LF after it is part of the same line end.
    after_return: bool,
}

impl Lines {
    pub(super) fn new(bytes: Bytes) -> Result<Self> {
        Self::decoding(&bytes.head, bytes.reader)
    }

    fn decoding(head: &[u8], reader: impl Read + 'static) -> Result<Self> {
        // The decoder heeds a byte order mark. Without one, UTF-16 is recognised by the zero byte
        // beside each ASCII character.
        let encoding = match head {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                bail!("UTF-32 is not read; save it as UTF-8")
            }
            [1..0x80, 0, 1..=0xff, 0, ..] => Some(UTF_16LE),
            [0, 1..0x80, 0, 1..=0xff, ..] => Some(UTF_16BE),
            _ => None,
        };
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(reader);
        Ok(Self::after_header(Box::new(BufReader::with_capacity(1 << 16, decoder)), 0))
    }

    /// Reads lines from `reader`, which stands after a header of `number` lines.
    pub(super) fn after_header(reader: Box<dyn BufRead>, number: usize) -> Self {
        Self { reader, number, after_return: false }
    }

    /// The number of the last line read.
    pub(super) fn number(&self) -> usize {
        self.number
    }

    /// The next line, trimmed, if there is one.
    pub(super) fn next_text(&mut self) -> Result<Option<String>> {
        let mut line = Line::default();
        Ok(self.next(&mut line)?.then(|| decode(line.bytes.trim_ascii())))
    }

    /// Reads the next line that is not blank into `line`. Gives false when there is none.
    pub(super) fn next_nonblank(&mut self, line: &mut Line) -> Result<bool> {
        while self.next(line)? {
            if !line.bytes.trim_ascii().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Passes over `count` lines that are not blank.
    pub(super) fn skip(&mut self, count: u64) -> Result<()> {
        let mut line = Line::default();
        for _ in 0..count {
            ensure!(self.next_nonblank(&mut line)?, "it is cut short at line {}", self.number);
        }
        Ok(())
    }

    /// Reads the next line into `line`, without its end. Gives false when there is none.
    pub(super) fn next(&mut self, line: &mut Line) -> Result<bool> {
        self.number += 1;
        line.number = self.number;
        line.bytes.clear();
        loop {
            let buffer = self.reader.fill_buf()?;
            let Some(&first) = buffer.first() else {
                // DOS programs close a file with Ctrl-Z.
                line.bytes.pop_if(|last| *last == 0x1a);
                return Ok(!line.bytes.is_empty());
            };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, buffer).map(|at| (at, buffer[at]));
            let len = end.map_or(buffer.len(), |(at, _)| at);
            line.bytes.extend_from_slice(&buffer[..len]);
            self.reader.consume(len + usize::from(end.is_some()));
            ensure!(
                line.bytes.len() <= MAX_LINE,
                "line {} is longer than the limit of 1 MiB",
                self.number
            );
            if let Some((_, byte)) = end {
                ensure!(
                    byte != 0,
                    "line {} has a zero byte, so this is not a text file",
                    self.number
                );
                self.after_return = byte == b'\r';
                return Ok(true);
            }
        }
    }
}

/// The trimmed lines in a file's first bytes, up to the first line that is not valid text.
pub(super) fn first_lines(head: &[u8]) -> Vec<String> {
    let Ok(mut lines) = Lines::decoding(head, Cursor::new(head.to_vec())) else {
        return Vec::new();
    };
    from_fn(|| lines.next_text().ok()?).collect()
}

pub(super) fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// Decodes a name or a cell as UTF-8, or as Windows-1252 if it is not valid UTF-8.
pub(super) fn decode(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(),
        str::to_owned,
    )
}
