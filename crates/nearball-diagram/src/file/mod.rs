//! The `.nbd` file: a header, a body, and a checksum of both. `docs/format.md` has the layout.

mod body;
mod header;

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use crate::diagram::Diagram;
use crate::error::{Error, FileFault, require};

pub(crate) use header::{Header, VERSION};

/// The dimension of the diagram that `reader` begins with, for programs that learn it at run time.
pub fn read_dimension(reader: impl Read) -> Result<usize, Error> {
    Ok(read_header(reader, &mut Vec::new())?.dimension.into())
}

fn read_header(reader: impl Read, bytes: &mut Vec<u8>) -> Result<Header, Error> {
    reader.take(Header::SIZE as u64).read_to_end(bytes)?;
    Ok(Header::decode(bytes)?)
}

impl<const D: usize> Diagram<D> {
    /// Saves to a temporary file beside `path` and renames it, so a failure leaves any old file
    /// whole. Every later release loads the file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let old = fs::metadata(path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            // A device or a pipe must be written to, not replaced.
            return self.write_to(File::create(path)?);
        }
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        let mut file = tempfile::Builder::new()
            .prefix(".nearball")
            .make_in(folder, |name| File::create_new(name))?;
        self.write_to(file.as_file_mut())?;
        if let Some(old) = old {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file().sync_all()?;
        file.persist(&path).map_err(|failure| failure.error)?;
        Ok(())
    }

    /// Loads a file, after checking its checksum, every index in it and the shape of its tree.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_from(File::open(path)?)
    }

    /// Writes the bytes of the file. They depend only on the balls, k, ε and the clusters.
    pub fn write_to(&self, mut writer: impl Write) -> Result<(), Error> {
        let header = Header::of(self);
        let mut bytes = Vec::with_capacity(header.file_size() as usize);
        header.encode(&mut bytes);
        body::encode(&self.body, &mut bytes);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        writer.write_all(&bytes)?;
        Ok(writer.flush()?)
    }

    /// [`load`](Self::load) from a stream or a byte slice, which must end where the diagram does.
    pub fn read_from(mut reader: impl Read) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let header = read_header(&mut reader, &mut bytes)?;
        if usize::from(header.dimension) != D {
            return Err(FileFault::Dimension { found: header.dimension.into(), expected: D }.into());
        }
        // The buffer grows as bytes arrive, not on the header's word.
        let expected = header.file_size();
        reader.take(expected + 1 - Header::SIZE as u64).read_to_end(&mut bytes)?;
        let found = bytes.len() as u64;
        if found < expected {
            return Err(FileFault::Truncated { found, expected }.into());
        }
        require(found == expected, "it is longer than its header says")?;
        let (content, checksum) = bytes.split_at(bytes.len() - 4);
        if crc32fast::hash(content).to_le_bytes() != checksum {
            return Err(FileFault::Checksum.into());
        }
        let body = body::decode(&header, Cursor(&content[Header::SIZE..]))?;
        Ok(Self::new(header.n as usize, header.k as usize, header.eps, body))
    }
}

/// Reads little-endian numbers off the front of a slice.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8], FileFault> {
        self.0.split_off(..len).ok_or(FileFault::Malformed("a part is shorter than its count"))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], FileFault> {
        Ok(self.take(N)?.as_chunks().0[0])
    }

    fn u32(&mut self) -> Result<u32, FileFault> {
        self.array().map(u32::from_le_bytes)
    }

    fn f64(&mut self) -> Result<f64, FileFault> {
        self.array().map(f64::from_le_bytes)
    }

    fn point<const D: usize>(&mut self) -> Result<[f64; D], FileFault> {
        let numbers = self.take(8 * D)?.as_chunks().0;
        Ok(std::array::from_fn(|axis| f64::from_le_bytes(numbers[axis])))
    }

    fn many<T>(
        &mut self,
        count: u32,
        read: fn(&mut Self) -> Result<T, FileFault>,
    ) -> Result<Vec<T>, FileFault> {
        let mut items = Vec::with_capacity(count as usize);
        for _ in 0..count {
            items.push(read(self)?);
        }
        Ok(items)
    }
}
