//! An array of whole numbers of any one width up to 32 bits.

use nearball_engine::room::{self, Gather};

/// The numbers stand end to end, lowest bit first.
#[derive(Clone, Debug)]
pub(crate) struct BitArray {
    /// With eight spare bytes, so that any number can be read as one word.
    padded: Vec<u8>,
    width: u8,
    len: usize,
}

impl BitArray {
    /// Packs `values` at the width of the largest.
    pub(crate) fn new(values: &[u32]) -> Self {
        let width = values.iter().fold(1, |all, value| all | value).ilog2() as usize + 1;
        let mut bytes = room::repeat(0, (values.len() * width).div_ceil(8));
        for (index, &value) in values.iter().enumerate() {
            let word = u64::from(value) << (index * width % 8);
            for (byte, part) in bytes[index * width / 8..].iter_mut().zip(word.to_le_bytes()) {
                *byte |= part;
            }
        }
        Self::from_bytes(&bytes, width as u8, values.len())
    }

    /// `bytes` must hold `len` numbers of this width.
    pub(crate) fn from_bytes(bytes: &[u8], width: u8, len: usize) -> Self {
        Self { padded: bytes.iter().copied().chain([0; 8]).gather(), width, len }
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
