//! The lanes as four 128-bit vectors, which `wide` maps to NEON, SSE2 or WebAssembly's, and else to
//! plain numbers.

use wide::bytemuck::cast;
use wide::{f64x2, u64x2};

use super::{Block, Kernel, Lanes, WIDTH};

#[derive(Clone, Copy)]
struct Portable;

type Pairs = [f64x2; WIDTH / 2];

/// Kept out of line, so that callers on the other paths do not pay for its stack frame.
#[inline(never)]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Portable)
}

#[inline(always)]
fn each(a: Pairs, b: Pairs, operation: fn(f64x2, f64x2) -> f64x2) -> Pairs {
    [operation(a[0], b[0]), operation(a[1], b[1]), operation(a[2], b[2]), operation(a[3], b[3])]
}

#[inline(always)]
fn mask([first, second, third, fourth]: Pairs) -> u8 {
    (first.to_bitmask()
        | second.to_bitmask() << 2
        | third.to_bitmask() << 4
        | fourth.to_bitmask() << 6) as u8
}

/// Only x86's own instruction is sure to give `b` for a NaN and between zeros.
#[inline(always)]
fn min(a: f64x2, b: f64x2) -> f64x2 {
    if cfg!(target_feature = "sse2") { a.fast_min(b) } else { a.simd_lt(b).select(a, b) }
}

#[inline(always)]
fn max(a: f64x2, b: f64x2) -> f64x2 {
    if cfg!(target_feature = "sse2") { a.fast_max(b) } else { b.simd_lt(a).select(a, b) }
}

impl Lanes for Portable {
    type Vector = Pairs;

    #[inline]
    fn load(self, block: &Block) -> Pairs {
        cast(*block)
    }

    #[inline]
    fn store(self, a: Pairs) -> Block {
        cast(a)
    }

    #[inline]
    fn add(self, a: Pairs, b: Pairs) -> Pairs {
        each(a, b, |a, b| a + b)
    }

    #[inline]
    fn sub(self, a: Pairs, b: Pairs) -> Pairs {
        each(a, b, |a, b| a - b)
    }

    #[inline]
    fn mul(self, a: Pairs, b: Pairs) -> Pairs {
        each(a, b, |a, b| a * b)
    }

    #[inline]
    fn div(self, a: Pairs, b: Pairs) -> Pairs {
        each(a, b, |a, b| a / b)
    }

    #[inline]
    fn sqrt(self, a: Pairs) -> Pairs {
        each(a, a, |a, _| a.sqrt())
    }

    #[inline]
    fn min(self, a: Pairs, b: Pairs) -> Pairs {
        each(a, b, min)
    }

    #[inline]
    fn max(self, a: Pairs, b: Pairs) -> Pairs {
        each(a, b, max)
    }

    #[inline]
    fn le(self, a: Pairs, b: Pairs) -> u8 {
        mask(each(a, b, |a, b| a.simd_le(b)))
    }

    #[inline]
    fn lt(self, a: Pairs, b: Pairs) -> u8 {
        mask(each(a, b, |a, b| a.simd_lt(b)))
    }

    #[inline]
    fn keep(self, mask: u8, a: Pairs) -> Pairs {
        const GATES: [[u64; 2]; 4] = [[0, 0], [!0, 0], [0, !0], [!0, !0]];
        let gate = |pair: u8| cast(GATES[usize::from((mask >> (2 * pair)) & 3)]);
        each(a, [gate(0), gate(1), gate(2), gate(3)], |a, gate| a & gate)
    }

    #[inline]
    fn shift_in(self, before: Pairs, a: Pairs) -> Pairs {
        each([before[3], a[0], a[1], a[2]], a, |a, b| {
            f64x2::from_array([a.to_array()[1], b.to_array()[0]])
        })
    }

    #[inline]
    fn compress(self, mask: u8, a: Pairs, out: &mut Block) {
        let mut len = 0;
        for (pair, values) in a.into_iter().enumerate() {
            let [first, second] = values.to_array();
            out[len] = first;
            len += usize::from((mask >> (2 * pair)) & 1);
            out[len] = second;
            len += usize::from((mask >> (2 * pair + 1)) & 1);
        }
    }

    #[inline]
    fn tally(self, sums: Pairs, terms: Pairs, a: Pairs, b: Pairs) -> Pairs {
        let terms = each(each(a, b, |a, b| a.simd_le(b)), terms, |chosen, terms| chosen & terms);
        each(sums, terms, |sums, terms| cast(cast::<_, u64x2>(sums) + cast::<_, u64x2>(terms)))
    }

    #[inline]
    fn reduce_min(self, a: Pairs) -> f64 {
        let [low, high] = min(min(a[0], a[1]), min(a[2], a[3])).to_array();
        if low < high { low } else { high }
    }
}
