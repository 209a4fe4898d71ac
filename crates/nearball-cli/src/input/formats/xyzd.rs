//! Reads `.xyzd` sphere packings, which have no header and four little-endian `f64` for each
//! sphere: x, y, z and the diameter.

use anyhow::{Result, ensure};

use super::OpenedFile;
use super::binary::{BinaryRows, Scalar};
use crate::input::bytes::Bytes;
use crate::input::columns::Columns;

pub(super) fn open(bytes: Bytes) -> Result<OpenedFile> {
    ensure!(
        bytes.len.is_none_or(|len| len % 32 == 0),
        "its size is not a whole number of 32-byte spheres"
    );
    let names = ["x", "y", "z", "diameter"].map(str::to_owned).into();
    Ok(OpenedFile::new(
        BinaryRows::by_row(bytes.reader, &[Scalar::DOUBLE; 4], None, true),
        Columns::named(names),
    ))
}
