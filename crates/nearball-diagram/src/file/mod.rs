//! The `.nbd` file: a header, a body, and a checksum of both. `docs/format.md` has the layout.

mod body;
mod centroids;
mod cursor;
mod header;
mod linear;
mod methods;
mod numbers;
mod settings;

use std::io::{Read, Write};
use std::path::Path;

use nearball_points::memory;
use nearball_save::Target;

use crate::contents::Contents;
use crate::error::{Error, FileFault, require};
use crate::summary::{Kind, Structure, Summary};
use cursor::Cursor;
use header::Header;

pub(crate) use body::StoredAnswers;
pub(crate) use centroids::encoded_size;
pub(crate) use methods::methods;

/// The dimension of the diagram or the field that `reader` begins with, for programs that learn it
/// at run time.
///
/// # Errors
///
/// [`Error::File`] unless the bytes begin with a valid header, or [`Error::Io`] if reading fails.
pub fn read_dimension(mut reader: impl Read) -> Result<usize, Error> {
    Ok(read_header(&mut reader, &mut Vec::new())?.dimension.into())
}

/// Reads the header and no further, and appends its bytes to `bytes`.
fn read_header(reader: &mut dyn Read, bytes: &mut Vec<u8>) -> Result<Header, Error> {
    reader.take(Header::COMMON_SIZE as u64).read_to_end(bytes)?;
    reader.take((Header::size_of(bytes) - Header::COMMON_SIZE) as u64).read_to_end(bytes)?;
    Ok(Header::decode(bytes)?)
}

pub(crate) fn summary<const D: usize, A: StoredAnswers<D>>(contents: &Contents<D, A>) -> Summary {
    let header = body::describe(contents);
    let cells = contents.cells().map(|(tree, _)| tree.cell_counts()).unwrap_or_default();
    let keeps_balls = (header.structure, header.kind) != (Structure::Field, Kind::Cells);
    Summary {
        n: contents.n,
        dimension: D,
        k: contents.promise.whole_k(),
        eps: contents.promise.eps,
        kind: header.kind,
        bytes: header.file_size(),
        cells: cells.near + cells.far,
        near_cells: cells.near,
        far_cells: cells.far,
        clusters: header.clusters as usize,
        witnesses: if keeps_balls { header.witnesses as usize } else { 0 },
        format_version: header.version(),
        function: contents.promise.function,
        is_weighted: contents.promise.is_weighted,
        centroids: contents.cells().map_or(0, |(_, answers)| answers.centroid_count()),
    }
}

/// The bytes of the file.
pub(crate) fn encode<const D: usize, A: StoredAnswers<D>>(
    contents: &Contents<D, A>,
) -> Result<Vec<u8>, Error> {
    let header = body::describe(contents);
    let mut bytes = memory::try_with_capacity(header.file_size() as usize)?;
    header.encode(&mut bytes);
    body::encode(contents, &mut bytes)?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

pub(crate) fn write(bytes: &[u8], writer: &mut dyn Write) -> Result<(), Error> {
    writer.write_all(bytes)?;
    Ok(writer.flush()?)
}

pub(crate) fn save(bytes: &[u8], path: &Path) -> Result<(), Error> {
    let mut target = Target::open(path)?;
    target.write_all(bytes)?;
    Ok(target.commit()?)
}

pub(crate) fn read<const D: usize, A: StoredAnswers<D>>(
    reader: &mut dyn Read,
) -> Result<Contents<D, A>, Error> {
    let mut bytes = Vec::new();
    let header = read_header(reader, &mut bytes)?;
    match header.structure {
        found if found == A::STRUCTURE => {}
        Structure::Diagram => return Err(FileFault::IsDiagram.into()),
        Structure::Field => return Err(FileFault::IsField.into()),
    }
    if usize::from(header.dimension) != D {
        return Err(FileFault::Dimension { found: header.dimension.into(), expected: D }.into());
    }
    // The buffer grows only as bytes arrive, so a false count in the header cannot claim memory.
    // One more byte is asked for, to detect a file that is too long.
    let (header_size, expected) = (bytes.len(), header.file_size());
    reader.take(expected + 1 - header_size as u64).read_to_end(&mut bytes)?;
    let found = bytes.len() as u64;
    if found < expected {
        return Err(FileFault::Truncated { found, expected }.into());
    }
    require(found == expected, "it is longer than its header says")?;
    let (content, checksum) = bytes.split_at(bytes.len() - 4);
    if crc32fast::hash(content).to_le_bytes() != checksum {
        return Err(FileFault::Checksum.into());
    }
    let promise = header.promise()?;
    let body = body::decode(&header, &promise, Cursor(&content[header_size..]))?;
    Ok(Contents::new(header.n as usize, promise, body))
}
