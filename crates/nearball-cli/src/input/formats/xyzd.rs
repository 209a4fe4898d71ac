//! Packings as bare little-endian `f64`: x, y, z and diameter.

use anyhow::{Result, ensure};

use super::Opened;
use super::records::{Records, Scalar};
use crate::input::bytes::Bytes;
use crate::input::cast::Columns;

pub(super) fn open(bytes: Bytes) -> Result<Opened> {
    ensure!(
        bytes.len.is_none_or(|len| len % 32 == 0),
        "its size is not a whole number of 32-byte spheres"
    );
    let names = ["x", "y", "z", "diameter"].map(str::to_owned).into();
    Ok(Opened::new(
        Records::by_row(bytes.reader, &[Scalar::DOUBLE; 4], None, true),
        Columns::named(names),
    ))
}
