//! Opens a file or standard input as a stream of bytes, and decompresses it if it is gzip.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use flate2::bufread::GzDecoder;

use super::lines::MAX_LINE;

/// A gzip file may always unpack to this number of bytes.
const ALWAYS_ALLOWED_BYTES: u64 = 64 << 20;
/// Past `ALWAYS_ALLOWED_BYTES`, the greatest ratio of unpacked to packed bytes, which stops a small file from
/// filling the memory. Tables of numbers have ratios of about 3 to 10.
const MAX_RATIO: u64 = 200;
/// The number of bytes at the start of a file from which its format is detected.
const HEAD_BYTES: usize = 1 << 16;
/// The head is extended until it has this number of lines, which is what most text formats need to
/// be recognised.
const HEAD_LINES: usize = 4;

/// An open stream, with a copy of its first bytes.
pub(super) struct Bytes {
    /// A copy of the first bytes. They have not been consumed from `reader`.
    pub(super) head: Vec<u8>,
    pub(super) head_is_whole_file: bool,
    pub(super) reader: Box<dyn BufRead>,
    /// The length of the stream, which is known only for a regular file that is not compressed.
    pub(super) len: Option<u64>,
}

impl Bytes {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let bytes = if path == "-" {
            Self::peek(io::stdin(), None)?
        } else {
            let file = File::open(path)?;
            let len = Some(file.metadata()?)
                .filter(|metadata| metadata.is_file())
                .map(|metadata| metadata.len());
            Self::peek(file, len)?
        };
        if !bytes.head.starts_with(&[0x1f, 0x8b, 8]) {
            return Ok(bytes);
        }
        let packed = Rc::new(Cell::new(0));
        let source = BufReader::new(CountingReader { reader: bytes.reader, count: packed.clone() });
        Self::peek(GzipReader { member: Some(GzDecoder::new(source)), packed, unpacked: 0 }, None)
    }

    fn peek(mut reader: impl Read + 'static, len: Option<u64>) -> io::Result<Self> {
        let mut head = Vec::new();
        let head_is_whole_file = loop {
            let is_at_end =
                reader.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head)? < HEAD_BYTES;
            let has_lines = |end| memchr::memchr_iter(end, &head).count() >= HEAD_LINES;
            // The longest line allowed takes twice `MAX_LINE` bytes in UTF-16.
            if is_at_end || has_lines(b'\n') || has_lines(b'\r') || head.len() > 2 * MAX_LINE {
                break is_at_end;
            }
        };
        let whole = BufReader::with_capacity(HEAD_BYTES, Cursor::new(head.clone()).chain(reader));
        Ok(Self { reader: Box::new(whole), head, head_is_whole_file, len })
    }
}

/// Counts the compressed bytes that have been read, for the limit on the ratio.
struct CountingReader {
    reader: Box<dyn BufRead>,
    count: Rc<Cell<u64>>,
}

impl Read for CountingReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).inspect(|&read| self.count.update(|count| count + read as u64))
    }
}

/// Decompresses gzip, and fails if the output grows past the limits.
struct GzipReader {
    /// The decoder of the current member, or `None` after the last one. A gzip file has several
    /// members if it was made by joining files.
    member: Option<GzDecoder<BufReader<CountingReader>>>,
    packed: Rc<Cell<u64>>,
    unpacked: u64,
}

impl GzipReader {
    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            // Tape archives and some other writers put zeros after a member.
            let source = member.get_mut();
            while source.fill_buf()?.first() == Some(&0) {
                source.consume(1);
            }
            let has_more = !source.fill_buf()?.is_empty();
            self.member = self
                .member
                .take()
                .filter(|_| has_more)
                .map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

impl Read for GzipReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self
            .read_members(buffer)
            .map_err(|error| io::Error::other(format!("cannot unpack it: {error}")))?;
        self.unpacked += read as u64;
        if self.unpacked > ALWAYS_ALLOWED_BYTES.max(MAX_RATIO * self.packed.get()) {
            let limit =
                format!("{} MiB and {MAX_RATIO} times its own size", ALWAYS_ALLOWED_BYTES >> 20);
            return Err(io::Error::other(format!(
                "it unpacks past the limit of {limit}; unpack it first"
            )));
        }
        Ok(read)
    }
}
