//! What takes the place of a temporary file on bare WebAssembly, which has no files.

use std::io::{self, Write};
use std::path::PathBuf;

/// It has no values, because it cannot be opened.
#[derive(Debug)]
pub(crate) enum AtomicWriteFile {}

impl AtomicWriteFile {
    pub(crate) fn open(_: PathBuf) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn commit(self) -> io::Result<()> {
        match self {}
    }
}

impl Write for AtomicWriteFile {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        match *self {}
    }

    fn flush(&mut self) -> io::Result<()> {
        match *self {}
    }
}
