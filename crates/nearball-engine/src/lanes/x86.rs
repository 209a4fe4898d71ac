//! The lanes as two AVX2 registers or one AVX-512 register, through `pulp`'s safe intrinsics.

use std::arch::x86_64::{__m256d, __m512d, _CMP_LE_OQ, _CMP_LT_OQ};

use pulp::x86::{V3, V4};
use pulp::{Simd, cast};

use super::{Block, Lanes};

/// For each mask of four lanes, the permutation of 32-bit words that moves the masked lanes to the
/// front. AVX2 has no instruction to compress a vector.
static PACKINGS: [[u32; 8]; 16] = {
    let mut packings = [[0; 8]; 16];
    let mut entry = 0;
    while entry < 16 * 4 {
        let (mask, lane) = (entry / 4, entry % 4);
        let place = (mask & ((1_usize << lane) - 1)).count_ones() as usize;
        packings[mask][2 * place] = 2 * lane as u32;
        packings[mask][2 * place + 1] = 2 * lane as u32 + 1;
        entry += 1;
    }
    packings
};

/// Defines the lane-wise operations of two operands, and the moves to and from memory.
macro_rules! lanewise {
    ($apply:ident: $($name:ident = $intrinsic:ident),*) => {
        $(#[inline(always)]
        fn $name(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            $apply!(self, $intrinsic, a, b)
        })*

        #[inline(always)]
        fn load(self, block: &Block) -> Self::Vector {
            cast(*block)
        }

        #[inline(always)]
        fn store(self, a: Self::Vector) -> Block {
            cast(a)
        }
    };
}

/// Applies an AVX intrinsic to both registers of each operand.
macro_rules! on_halves {
    ($lanes:ident, $intrinsic:ident, $($operand:ident),*) => {
        [$lanes.avx.$intrinsic($($operand[0]),*), $lanes.avx.$intrinsic($($operand[1]),*)]
    };
}

/// Applies an AVX-512 intrinsic to the one register of each operand.
macro_rules! on_whole {
    ($lanes:ident, $intrinsic:ident, $($operand:ident),*) => {
        $lanes.avx512f.$intrinsic($($operand),*)
    };
}

#[inline(always)]
fn compare<const TEST: i32>(V3 { avx, .. }: V3, a: [__m256d; 2], b: [__m256d; 2]) -> u8 {
    let low = avx._mm256_movemask_pd(avx._mm256_cmp_pd::<TEST>(a[0], b[0]));
    let high = avx._mm256_movemask_pd(avx._mm256_cmp_pd::<TEST>(a[1], b[1]));
    (low | (high << 4)) as u8
}

impl Lanes for V3 {
    type Vector = [__m256d; 2];

    lanewise!(on_halves: add = _mm256_add_pd, sub = _mm256_sub_pd, mul = _mm256_mul_pd, div = _mm256_div_pd,
        min = _mm256_min_pd, max = _mm256_max_pd);

    #[inline(always)]
    fn sqrt(self, a: Self::Vector) -> Self::Vector {
        on_halves!(self, _mm256_sqrt_pd, a)
    }

    #[inline(always)]
    fn le(self, a: Self::Vector, b: Self::Vector) -> u8 {
        compare::<_CMP_LE_OQ>(self, a, b)
    }

    #[inline(always)]
    fn lt(self, a: Self::Vector, b: Self::Vector) -> u8 {
        compare::<_CMP_LT_OQ>(self, a, b)
    }

    #[inline(always)]
    fn keep(self, mask: u8, mut a: Self::Vector) -> Self::Vector {
        let mask = self.avx._mm256_set1_epi64x(mask.into());
        for (half, shifts) in a.iter_mut().zip([[63_u64, 62, 61, 60], [59, 58, 57, 56]]) {
            let signs = self.avx2._mm256_sllv_epi64(mask, cast(shifts));
            *half = self.avx._mm256_blendv_pd(cast([0.0; 4]), *half, cast(signs));
        }
        a
    }

    #[inline(always)]
    fn shift_in(self, before: Self::Vector, a: Self::Vector) -> Self::Vector {
        let mut halves = a;
        for (half, before) in halves.iter_mut().zip([before[1], a[0]]) {
            let middle = self.avx._mm256_permute2f128_pd::<0x21>(before, *half);
            *half = self.avx._mm256_shuffle_pd::<0b0101>(middle, *half);
        }
        halves
    }

    #[inline(always)]
    fn compress(self, mask: u8, a: Self::Vector, out: &mut Block) {
        let (low, high) = (usize::from(mask & 15), usize::from(mask >> 4));
        for (half, mask, place) in [(a[0], low, 0), (a[1], high, low.count_ones() as usize)] {
            let packed = self.avx2._mm256_permutevar8x32_ps(cast(half), cast(PACKINGS[mask]));
            out[place..place + 4].copy_from_slice(&cast::<_, [f64; 4]>(packed));
        }
    }

    #[inline(always)]
    fn add_counts(
        self,
        mut sums: Self::Vector,
        terms: Self::Vector,
        a: Self::Vector,
        b: Self::Vector,
    ) -> Self::Vector {
        for i in 0..2 {
            let chosen = self.avx._mm256_cmp_pd::<_CMP_LE_OQ>(a[i], b[i]);
            let terms = self.avx._mm256_and_pd(chosen, terms[i]);
            sums[i] = cast(self.avx2._mm256_add_epi64(cast(sums[i]), cast(terms)));
        }
        sums
    }

    #[inline(always)]
    fn reduce_min(self, a: Self::Vector) -> f64 {
        self.reduce_min_f64s(cast(self.avx._mm256_min_pd(a[0], a[1])))
    }
}

impl Lanes for V4 {
    type Vector = __m512d;

    lanewise!(on_whole: add = _mm512_add_pd, sub = _mm512_sub_pd, mul = _mm512_mul_pd, div = _mm512_div_pd,
        min = _mm512_min_pd, max = _mm512_max_pd);

    #[inline(always)]
    fn sqrt(self, a: __m512d) -> __m512d {
        on_whole!(self, _mm512_sqrt_pd, a)
    }

    #[inline(always)]
    fn le(self, a: __m512d, b: __m512d) -> u8 {
        self.avx512f._mm512_cmp_pd_mask::<_CMP_LE_OQ>(a, b)
    }

    #[inline(always)]
    fn lt(self, a: __m512d, b: __m512d) -> u8 {
        self.avx512f._mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b)
    }

    #[inline(always)]
    fn keep(self, mask: u8, a: __m512d) -> __m512d {
        self.avx512f._mm512_maskz_mov_pd(mask, a)
    }

    #[inline(always)]
    fn shift_in(self, before: __m512d, a: __m512d) -> __m512d {
        cast(self.avx512f._mm512_alignr_epi64::<7>(cast(a), cast(before)))
    }

    #[inline(always)]
    fn compress(self, mask: u8, a: __m512d, out: &mut Block) {
        // This is the merging form of the instruction, because the zeroing form has a false
        // dependency on some processors.
        *out = cast(self.avx512f._mm512_mask_compress_pd(a, mask, a));
    }

    #[inline(always)]
    fn add_counts(self, sums: __m512d, terms: __m512d, a: __m512d, b: __m512d) -> __m512d {
        cast(self.avx512f._mm512_mask_add_epi64(cast(sums), self.le(a, b), cast(sums), cast(terms)))
    }

    #[inline(always)]
    fn reduce_min(self, a: __m512d) -> f64 {
        self.reduce_min_f64s(cast(a))
    }
}
