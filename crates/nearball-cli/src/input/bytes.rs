//! The bytes of a file or of standard input, unpacked if they are gzip.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use flate2::bufread::GzDecoder;

use super::lines::MAX_LINE;

/// A gzip file may unpack to this size, and past it to `MAX_RATIO` times its own. Tables of numbers
/// shrink some 3 to 10 times.
const FREE_SIZE: u64 = 64 << 20;
const MAX_RATIO: u64 = 200;
/// A format is known by so many bytes, or by more if they do not hold so many lines.
const HEAD: usize = 1 << 16;
const HEAD_LINES: usize = 4;

pub(super) struct Bytes {
    /// The first bytes, which `reader` still begins with.
    pub(super) head: Vec<u8>,
    /// Whether they are the whole file.
    pub(super) is_all_head: bool,
    pub(super) reader: Box<dyn BufRead>,
    /// The length, where it is known in advance.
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
        let source = BufReader::new(Counted { reader: bytes.reader, count: packed.clone() });
        Self::peek(Unpacked { member: Some(GzDecoder::new(source)), packed, unpacked: 0 }, None)
    }

    fn peek(mut reader: impl Read + 'static, len: Option<u64>) -> io::Result<Self> {
        let mut head = Vec::new();
        let is_all_head = loop {
            let is_at_end = reader.by_ref().take(HEAD as u64).read_to_end(&mut head)? < HEAD;
            let has_lines = |end| memchr::memchr_iter(end, &head).count() >= HEAD_LINES;
            // In UTF-16, the longest line has twice its bytes.
            if is_at_end || has_lines(b'\n') || has_lines(b'\r') || head.len() > 2 * MAX_LINE {
                break is_at_end;
            }
        };
        let whole = BufReader::with_capacity(HEAD, Cursor::new(head.clone()).chain(reader));
        Ok(Self { reader: Box::new(whole), head, is_all_head, len })
    }
}

struct Counted {
    reader: Box<dyn BufRead>,
    count: Rc<Cell<u64>>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).inspect(|&read| self.count.update(|count| count + read as u64))
    }
}

struct Unpacked {
    /// None after the last of the files that were joined.
    member: Option<GzDecoder<BufReader<Counted>>>,
    packed: Rc<Cell<u64>>,
    unpacked: u64,
}

impl Unpacked {
    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            // Tapes and some writers pad with zeros.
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

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self
            .read_members(buffer)
            .map_err(|error| io::Error::other(format!("cannot unpack it: {error}")))?;
        self.unpacked += read as u64;
        if self.unpacked > FREE_SIZE.max(MAX_RATIO * self.packed.get()) {
            let limit = format!("{} MiB and {MAX_RATIO} times its own size", FREE_SIZE >> 20);
            return Err(io::Error::other(format!(
                "it unpacks past the limit of {limit}; unpack it first"
            )));
        }
        Ok(read)
    }
}
