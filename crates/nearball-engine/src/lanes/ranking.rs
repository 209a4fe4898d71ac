//! The order of the values in a vector, packed into one word. A search that visits a node's
//! children from nearest to farthest compares them once, and then finds each next child in a few
//! integer steps.

use super::{Lanes, WIDTH};

/// A word whose bytes are all 1.
const ONES: u64 = u64::from_le_bytes([1; WIDTH]);
/// A word in which each lane's byte is the mask of that lane.
const LANE_BITS: u64 = u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);

/// A byte for each lane. The byte is the mask of that lane and of all lanes with smaller values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ranking(u64);

impl Ranking {
    #[inline(always)]
    pub(crate) fn new<L: Lanes>(l: L, values: L::Vector) -> Self {
        let mut masks = LANE_BITS;
        for (lane, &value) in l.store(values).iter().enumerate() {
            masks |= u64::from(l.lt(values, l.splat(value))) << (8 * lane);
        }
        Self(masks)
    }

    /// The lane with the least value among those in `mask`, which must not be empty. The first lane
    /// wins a tie.
    #[inline(always)]
    pub(crate) fn first_of(self, mask: u8) -> usize {
        // A lane's byte is 0 if that lane is in the mask, and no lane with a smaller value is.
        let mismatches = (self.0 & (u64::from(mask) * ONES)) ^ LANE_BITS;
        // When 1 is subtracted from every byte, the lowest byte to borrow is the lowest that is 0.
        let borrows = mismatches.wrapping_sub(ONES) & !mismatches & (ONES << 7);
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
