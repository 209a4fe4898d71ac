//! Reads the numbers of a file from its bytes, and reports a part that ends early.

use nearball_points::memory;

use crate::error::{Error, FileFault};

/// Reads little-endian numbers off the front of a slice.
pub(crate) struct Cursor<'a>(pub(super) &'a [u8]);

impl<'a> Cursor<'a> {
    pub(super) fn take(&mut self, len: usize) -> Result<&'a [u8], FileFault> {
        self.0.split_off(..len).ok_or(FileFault::Malformed("a part is shorter than its count"))
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], FileFault> {
        Ok(self.take(N)?.as_chunks().0[0])
    }

    pub(super) fn u32(&mut self) -> Result<u32, FileFault> {
        self.array().map(u32::from_le_bytes)
    }

    pub(super) fn f64(&mut self) -> Result<f64, FileFault> {
        self.array().map(f64::from_le_bytes)
    }

    pub(super) fn point<const D: usize>(&mut self) -> Result<[f64; D], FileFault> {
        let numbers = self.take(8 * D)?.as_chunks().0;
        Ok(std::array::from_fn(|axis| f64::from_le_bytes(numbers[axis])))
    }

    /// Reads `count` items, each with `read`.
    pub(super) fn many<T>(
        &mut self,
        count: u32,
        read: fn(&mut Self) -> Result<T, FileFault>,
    ) -> Result<Vec<T>, Error> {
        let mut items = memory::try_with_capacity(count as usize)?;
        for _ in 0..count {
            items.push(read(self)?);
        }
        Ok(items)
    }
}
