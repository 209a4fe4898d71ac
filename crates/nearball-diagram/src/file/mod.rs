//! The `.nbd` file: a header, a body, and a checksum of both. `docs/format.md` has the layout.

mod body;
mod cursor;
mod header;
mod methods;

use std::io::{Read, Write};
use std::path::Path;

use nearball_engine::room;
use nearball_save::Target;

use crate::contents::Contents;
use crate::error::{Error, FileFault, guarded, require};
use crate::summary::{Kind, Product, Summary};
use cursor::Cursor;
use header::Header;

pub(crate) use body::Stored;
pub(crate) use methods::methods;

/// The dimension of the diagram or the field that `reader` begins with, for programs that learn it
/// at run time.
pub fn read_dimension(mut reader: impl Read) -> Result<usize, Error> {
    Ok(read_header(&mut reader, &mut Vec::new())?.dimension.into())
}

fn read_header(reader: &mut dyn Read, bytes: &mut Vec<u8>) -> Result<Header, Error> {
    reader.take(Header::COMMON_SIZE as u64).read_to_end(bytes)?;
    reader.take((Header::size_of(bytes) - Header::COMMON_SIZE) as u64).read_to_end(bytes)?;
    Ok(Header::decode(bytes)?)
}

pub(crate) fn summary<const D: usize, A: Stored<D>>(contents: &Contents<D, A>) -> Summary {
    let header = body::describe(contents);
    let [near_cells, far_cells] = contents.cells().map_or([0, 0], |(tree, _)| tree.cell_counts());
    let keeps_balls = (header.product, header.kind) != (Product::Field, Kind::Cells);
    Summary {
        n: contents.n,
        dimension: D,
        k: contents.k,
        eps: contents.eps,
        kind: header.kind,
        bytes: header.file_size(),
        cells: near_cells + far_cells,
        near_cells,
        far_cells,
        clusters: header.clusters as usize,
        witnesses: if keeps_balls { header.witnesses as usize } else { 0 },
        format_version: header.version(),
    }
}

/// The bytes of the file.
pub(crate) fn encode<const D: usize, A: Stored<D>>(
    contents: &Contents<D, A>,
) -> Result<Vec<u8>, Error> {
    guarded(|| {
        let header = body::describe(contents);
        let mut bytes = room::granted(room::reserve(header.file_size() as usize));
        header.encode(&mut bytes);
        body::encode(&contents.body, &mut bytes);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    })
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

pub(crate) fn read<const D: usize, A: Stored<D>>(
    reader: &mut dyn Read,
) -> Result<Contents<D, A>, Error> {
    let mut bytes = Vec::new();
    let header = read_header(reader, &mut bytes)?;
    match header.product {
        found if found == A::PRODUCT => {}
        Product::Diagram => return Err(FileFault::IsDiagram.into()),
        Product::Field => return Err(FileFault::IsField.into()),
    }
    if usize::from(header.dimension) != D {
        return Err(FileFault::Dimension { found: header.dimension.into(), expected: D }.into());
    }
    // The buffer grows as bytes arrive, not on the header's word.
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
    let body = guarded(|| body::decode(&header, Cursor(&content[header_size..])))?;
    Ok(Contents::new(header.n as usize, header.k as usize, header.eps, body))
}
