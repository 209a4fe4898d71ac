//! The order of a vector's lanes, for a search that asks again and again for the least of some.

use super::{Lanes, WIDTH};

/// A word whose bytes are all 1.
const ONES: u64 = u64::from_le_bytes([1; WIDTH]);
/// A word in which each lane's byte is the mask of that lane.
const OWN: u64 = u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);

/// A byte for each lane: the mask of itself and the lanes that are less.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ranking(u64);

impl Ranking {
    #[inline(always)]
    pub(crate) fn new<L: Lanes>(l: L, values: L::Vector) -> Self {
        let mut masks = OWN;
        for (lane, &value) in l.store(values).iter().enumerate() {
            masks |= u64::from(l.lt(values, l.splat(value))) << (8 * lane);
        }
        Self(masks)
    }

    /// The least lane of a `mask` that is not empty, or the first of those that tie.
    #[inline(always)]
    pub(crate) fn first_of(self, mask: u8) -> usize {
        // A byte is 0 if its lane is in the mask, and no lesser lane is.
        let faults = (self.0 & (u64::from(mask) * ONES)) ^ OWN;
        // The lowest byte to borrow is the lowest that is 0.
        let borrows = faults.wrapping_sub(ONES) & !faults & (ONES << 7);
        borrows.trailing_zeros() as usize / 8 % WIDTH
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::{Block, Isa, Kernel, lanes_of};

    impl Kernel for Block {
        type Output = Ranking;

        #[inline(always)]
        fn run<L: Lanes>(self, l: L) -> Ranking {
            Ranking::new(l, l.load(&self))
        }
    }

    #[test]
    fn every_mask_gives_its_first_least_lane() {
        let mixed = [3.0, 0.0, f64::INFINITY, 0.0, 7.0, 3.0, 1e-300, f64::NAN];
        let falling = [7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0, 0.0];
        for (values, used) in [(mixed, 0x7f), (falling, 0xff), ([1.0; WIDTH], 0xff_u8)] {
            for ranking in Isa::available().map(|isa| isa.run(values)) {
                for mask in 1..=used {
                    let least = lanes_of(mask).min_by(|&a, &b| values[a].total_cmp(&values[b]));
                    assert_eq!(Some(ranking.first_of(mask)), least, "{values:?}, {mask:b}");
                }
            }
        }
    }
}
