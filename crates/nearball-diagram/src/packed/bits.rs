//! An array of unsigned integers that all have one width of up to 32 bits. It holds the tables'
//! entries.

use nearball_points::memory;

use crate::error::Error;

/// The numbers stand end to end, lowest bit first.
#[derive(Clone, Debug)]
pub(crate) struct BitArray {
    /// The packed bits and then eight zero bytes, so that any number can be read as one 64-bit
    /// word.
    padded: Vec<u8>,
    /// The number of bits in each number.
    width: u8,
    len: usize,
}

impl BitArray {
    /// Packs `values` at the width of the largest.
    pub(crate) fn new(values: &[u32]) -> Result<Self, Error> {
        let width = values.iter().fold(1, |all, value| all | value).ilog2() as usize + 1;
        let mut bytes = memory::try_filled((values.len() * width).div_ceil(8), 0)?;
        for (index, &value) in values.iter().enumerate() {
            let word = u64::from(value) << (index * width % 8);
            for (byte, part) in bytes[index * width / 8..].iter_mut().zip(word.to_le_bytes()) {
                *byte |= part;
            }
        }
        Self::from_bytes(&bytes, width as u8, values.len())
    }

    /// `bytes` must hold `len` numbers of this width.
    pub(crate) fn from_bytes(bytes: &[u8], width: u8, len: usize) -> Result<Self, Error> {
        let mut padded = memory::try_with_capacity(bytes.len() + 8)?;
        padded.extend(bytes);
        padded.extend([0; 8]);
        Ok(Self { padded, width, len })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.padded[..self.padded.len() - 8]
    }

    pub(crate) fn width(&self) -> u8 {
        self.width
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> u32 {
        let bit = index as u64 * u64::from(self.width);
        let word = u64::from_le_bytes(self.padded[(bit / 8) as usize..][..8].as_chunks().0[0]);
        ((word >> (bit % 8)) & ((1 << self.width) - 1)) as u32
    }
}
