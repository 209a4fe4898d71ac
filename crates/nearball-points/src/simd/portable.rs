//! The lanes as plain arrays, for any processor. This is the reference for the others.

use std::array::from_fn;

use super::{Block, Kernel, Lanes, WIDTH};

#[derive(Clone, Copy)]
struct Portable;

/// Kept out of line, so that callers on the vector paths do not pay for its stack frame.
#[inline(never)]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Portable)
}

impl Lanes for Portable {
    type Vector = Block;

    #[inline]
    fn load(self, block: &Block) -> Block {
        *block
    }

    #[inline]
    fn store(self, a: Block) -> Block {
        a
    }

    #[inline]
    fn add(self, a: Block, b: Block) -> Block {
        from_fn(|i| a[i] + b[i])
    }

    #[inline]
    fn sub(self, a: Block, b: Block) -> Block {
        from_fn(|i| a[i] - b[i])
    }

    #[inline]
    fn mul(self, a: Block, b: Block) -> Block {
        from_fn(|i| a[i] * b[i])
    }

    #[inline]
    fn sqrt(self, a: Block) -> Block {
        a.map(f64::sqrt)
    }

    #[inline]
    fn min(self, a: Block, b: Block) -> Block {
        from_fn(|i| if a[i] < b[i] { a[i] } else { b[i] })
    }

    #[inline]
    fn max(self, a: Block, b: Block) -> Block {
        from_fn(|i| if a[i] > b[i] { a[i] } else { b[i] })
    }

    #[inline]
    fn le(self, a: Block, b: Block) -> u8 {
        (0..WIDTH).fold(0, |mask, i| mask | (u8::from(a[i] <= b[i]) << i))
    }

    #[inline]
    fn keep(self, mask: u8, a: Block) -> Block {
        from_fn(|i| if (mask >> i) & 1 == 1 { a[i] } else { 0.0 })
    }

    #[inline]
    fn compress(self, mask: u8, a: Block, out: &mut Block) {
        let mut next = 0;
        for (i, lane) in a.into_iter().enumerate() {
            out[next % WIDTH] = lane;
            next += usize::from((mask >> i) & 1);
        }
    }

    #[inline]
    fn tally(self, sums: Block, terms: Block, a: Block, b: Block) -> Block {
        from_fn(|i| {
            let term = if a[i] <= b[i] { terms[i].to_bits() } else { 0 };
            f64::from_bits(sums[i].to_bits().wrapping_add(term))
        })
    }

    #[inline]
    fn reduce_min(self, a: Block) -> f64 {
        a.into_iter().fold(f64::INFINITY, f64::min)
    }

    #[inline]
    fn prefetch<T>(self, _: &T) {}
}
