//! The lanes as four 128-bit vectors. `wide` maps those to NEON, SSE2 or WebAssembly's vectors, and
//! on other processors to plain numbers.

use wide::bytemuck::cast;
use wide::{f64x2, u64x2};

use super::{Block, Kernel, Lanes, WIDTH};

#[derive(Clone, Copy)]
struct Portable;

/// Eight lanes, two in each 128-bit vector.
type PortableVector = [f64x2; WIDTH / 2];

/// Runs `kernel` on the portable lanes. It is kept out of line, so that the other instruction sets
/// do not pay for its stack frame.
#[inline(never)]
pub(crate) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Portable)
}

#[inline(always)]
fn zip_with(
    a: PortableVector,
    b: PortableVector,
    operation: fn(f64x2, f64x2) -> f64x2,
) -> PortableVector {
    [operation(a[0], b[0]), operation(a[1], b[1]), operation(a[2], b[2]), operation(a[3], b[3])]
}

/// Packs the result of a comparison into a bit for each lane.
#[inline(always)]
fn mask([first, second, third, fourth]: PortableVector) -> u8 {
    (first.to_bitmask()
        | second.to_bitmask() << 2
        | third.to_bitmask() << 4
        | fourth.to_bitmask() << 6) as u8
}

/// Gives `b` if either is NaN, or if both are zeros. Only x86's own instruction is sure to do so,
/// so other processors compare and select.
#[inline(always)]
fn min(a: f64x2, b: f64x2) -> f64x2 {
    if cfg!(target_feature = "sse2") { a.fast_min(b) } else { a.simd_lt(b).select(a, b) }
}

#[inline(always)]
fn max(a: f64x2, b: f64x2) -> f64x2 {
    if cfg!(target_feature = "sse2") { a.fast_max(b) } else { b.simd_lt(a).select(a, b) }
}

impl Lanes for Portable {
    type Vector = PortableVector;
    const IS_FALLBACK: bool = cfg!(target_arch = "x86_64");

    #[inline]
    fn load(self, block: &Block) -> PortableVector {
        cast(*block)
    }

    #[inline]
    fn store(self, a: PortableVector) -> Block {
        cast(a)
    }

    #[inline]
    fn add(self, a: PortableVector, b: PortableVector) -> PortableVector {
        zip_with(a, b, |a, b| a + b)
    }

    #[inline]
    fn sub(self, a: PortableVector, b: PortableVector) -> PortableVector {
        zip_with(a, b, |a, b| a - b)
    }

    #[inline]
    fn mul(self, a: PortableVector, b: PortableVector) -> PortableVector {
        zip_with(a, b, |a, b| a * b)
    }

    #[inline]
    fn div(self, a: PortableVector, b: PortableVector) -> PortableVector {
        zip_with(a, b, |a, b| a / b)
    }

    #[inline]
    fn sqrt(self, a: PortableVector) -> PortableVector {
        zip_with(a, a, |a, _| a.sqrt())
    }

    #[inline]
    fn min(self, a: PortableVector, b: PortableVector) -> PortableVector {
        zip_with(a, b, min)
    }

    #[inline]
    fn max(self, a: PortableVector, b: PortableVector) -> PortableVector {
        zip_with(a, b, max)
    }

    #[inline]
    fn le(self, a: PortableVector, b: PortableVector) -> u8 {
        mask(zip_with(a, b, |a, b| a.simd_le(b)))
    }

    #[inline]
    fn lt(self, a: PortableVector, b: PortableVector) -> u8 {
        mask(zip_with(a, b, |a, b| a.simd_lt(b)))
    }

    #[inline]
    fn keep(self, mask: u8, a: PortableVector) -> PortableVector {
        const BIT_MASKS: [[u64; 2]; 4] = [[0, 0], [!0, 0], [0, !0], [!0, !0]];
        let bit_mask = |pair: u8| cast(BIT_MASKS[usize::from((mask >> (2 * pair)) & 3)]);
        zip_with(a, [bit_mask(0), bit_mask(1), bit_mask(2), bit_mask(3)], |a, bit_mask| {
            a & bit_mask
        })
    }

    #[inline]
    fn shift_in(self, before: PortableVector, a: PortableVector) -> PortableVector {
        zip_with([before[3], a[0], a[1], a[2]], a, |a, b| {
            f64x2::from_array([a.to_array()[1], b.to_array()[0]])
        })
    }

    #[inline]
    fn compress(self, mask: u8, a: PortableVector, out: &mut Block) {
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
    fn add_counts(
        self,
        sums: PortableVector,
        terms: PortableVector,
        a: PortableVector,
        b: PortableVector,
    ) -> PortableVector {
        let terms =
            zip_with(zip_with(a, b, |a, b| a.simd_le(b)), terms, |chosen, terms| chosen & terms);
        zip_with(sums, terms, |sums, terms| cast(cast::<_, u64x2>(sums) + cast::<_, u64x2>(terms)))
    }

    #[inline]
    fn reduce_min(self, a: PortableVector) -> f64 {
        let [low, high] = min(min(a[0], a[1]), min(a[2], a[3])).to_array();
        if low < high { low } else { high }
    }
}
