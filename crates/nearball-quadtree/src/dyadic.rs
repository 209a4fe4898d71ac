//! Exact arithmetic on the binary digits of an `f64`.
//!
//! A number is read as an endless two's complement fixed-point value. The grid of level `l` keeps
//! the digits from position `l` up, so no scale or key width has to be chosen in advance.

/// The level of the smallest positive `f64`.
pub(crate) const MIN_LEVEL: i32 = -1074;
/// The level of the root, which spans `-2^505..2^505`: squared distances inside it are finite.
pub(crate) const ROOT_LEVEL: i32 = 506;

/// Splits `x` into a signed integer mantissa and an exponent, with `x = mantissa · 2^exponent`.
#[inline]
pub(crate) fn decompose(x: f64) -> (i64, i32) {
    let bits = x.to_bits();
    let biased = ((bits >> 52) & 0x7ff) as i32;
    let magnitude = ((bits & ((1 << 52) - 1)) | (u64::from(biased != 0) << 52)) as i64;
    let sign = (bits as i64) >> 63;
    ((magnitude ^ sign) - sign, biased.max(1) - 1075)
}

/// `2^level`, for a level from [`MIN_LEVEL`] to [`ROOT_LEVEL`].
#[inline]
pub(crate) fn power_of_two(level: i32) -> f64 {
    if level >= -1022 {
        f64::from_bits(((level + 1023) as u64) << 52)
    } else {
        f64::from_bits(1 << (level - MIN_LEVEL))
    }
}

/// The largest level whose side is at most `length`; [`MIN_LEVEL`] for a length of 0.
pub(crate) fn level_at_most(length: f64) -> i32 {
    let (mantissa, exponent) = decompose(length);
    mantissa.checked_ilog2().map_or(MIN_LEVEL, |log| exponent + log as i32)
}

/// Rounds down to a multiple of `2^level`. Zero comes out positive.
#[inline]
pub(crate) fn floor_to(x: f64, level: i32) -> f64 {
    let (mantissa, exponent) = decompose(x);
    if level <= exponent {
        return x + 0.0;
    }
    (mantissa >> (level - exponent).min(63)) as f64 * power_of_two(level)
}

/// The 64 binary digits of `x + 2^505` from position `level` up. The sum is the offset of `x` from
/// the root's lower face, so these digits number the columns of the grid of that level.
#[inline]
pub(crate) fn digits(x: f64, level: i32) -> u64 {
    let (mantissa, exponent) = decompose(x);
    let shifted = if level >= exponent {
        (mantissa >> (level - exponent).min(63)) as u64
    } else {
        (mantissa as u64).unbounded_shl((exponent - level) as u32)
    };
    shifted.wrapping_add(1_u64.unbounded_shl((ROOT_LEVEL - 1 - level) as u32))
}

/// The lowest level at which `a` and `b` share a cell.
#[inline]
pub(crate) fn shared_level(a: f64, b: f64) -> i32 {
    if a == b {
        return MIN_LEVEL;
    }
    let (a, b) = (decompose(a), decompose(b));
    let (coarse, fine) = if a.1 >= b.1 { (a, b) } else { (b, a) };
    // To align the mantissas, the coarser one moves left by at most ten places, which an `i64` has
    // to spare, and the finer one moves right by the remainder. The digits that this drops do not
    // matter: numbers whose exponents are that far apart already differ in their leading digits.
    let gap = coarse.1 - fine.1;
    let kept = gap.min(10);
    let differing = (coarse.0 << kept) ^ (fine.0 >> (gap - kept).min(63));
    if differing < 0 {
        // The signs differ, and only the root holds both.
        return ROOT_LEVEL;
    }
    coarse.1 - kept + 64 - differing.leading_zeros() as i32
}

/// `a + b`, if the sum is exact in `f64`. `b` must be a power of two or its negative, and `a` a multiple of `b`.
#[inline]
pub(crate) fn exact_sum(a: f64, b: f64) -> Option<f64> {
    let sum = a + b;
    (sum - a == b).then_some(sum)
}
