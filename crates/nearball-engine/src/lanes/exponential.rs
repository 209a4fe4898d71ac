//! The exponential and the logarithm of eight lanes.
//!
//! Both split off a power of two through the bits, and sum a series for the rest. They use only operations
//! that every processor rounds alike, so they give the same bits on all, which a system's library does not.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use super::{Block, Kernel, Lanes};

/// ln 2 in two parts. The first ends in 21 zero bits, so its product with an exponent is exact.
const LN_2: [f64; 2] =
    [f64::from_bits(0x3fe6_2e42_fee0_0000), f64::from_bits(0x3dea_39ef_3579_3c76)];
/// Adding this rounds a small number to a whole one, which then stands in the last bits of the sum.
const ROUNDER: f64 = (3_u64 << 51) as f64;
const FRACTION_BITS: u32 = 52;
/// Below this, the exponential is about to lose its last digits, and counts as 0.
const MIN_EXPONENT: f64 = -708.0;

/// `1 / n!`. The series is good to 10⁻¹⁷ up to `ln 2 / 2`.
const EXP_SERIES: [f64; 14] = {
    let (mut series, mut n) = ([1.0; 14], 1);
    while n < series.len() {
        series[n] = series[n - 1] / n as f64;
        n += 1;
    }
    series
};

/// `2 / (2n + 1)`, the series of `ln((1 + s) / (1 − s)) / s` in `s²`. It is good to 10⁻¹⁶ up to `s = 0.172`.
const LN_SERIES: [f64; 10] = {
    let (mut series, mut n) = ([2.0; 10], 1);
    while n < series.len() {
        series[n] = 2.0 / (2 * n + 1) as f64;
        n += 1;
    }
    series
};

/// `e^x` for `x ≤ 0`, within a few units in the last place. It is 0 below −708, and for a NaN.
#[inline(always)]
pub(crate) fn exp<L: Lanes>(l: L, x: L::Vector) -> L::Vector {
    let is_in_range = l.le(l.splat(MIN_EXPONENT), x);
    let x = l.keep(is_in_range, x);
    let rounded = l.add(l.mul(x, l.splat(LOG2_E)), l.splat(ROUNDER));
    let twos = l.sub(rounded, l.splat(ROUNDER));
    let rest = l.sub(l.sub(x, l.mul(twos, l.splat(LN_2[0]))), l.mul(twos, l.splat(LN_2[1])));
    let mut powers_of_two = l.store(rounded);
    for lane in &mut powers_of_two {
        *lane = f64::from_bits((lane.to_bits() << FRACTION_BITS).wrapping_add(1_f64.to_bits()));
    }
    l.keep(is_in_range, l.mul(polynomial(l, &EXP_SERIES, rest), l.load(&powers_of_two)))
}

/// The natural logarithm of a normal number above 0, within a few units in the last place.
#[inline(always)]
fn ln<L: Lanes>(l: L, x: L::Vector) -> L::Vector {
    // This splits `x` into a power of two and a factor from √½ to √2.
    let (mut factors, mut twos) = (l.store(x), l.store(x));
    for (factor, twos) in factors.iter_mut().zip(&mut twos) {
        let shifted = factor.to_bits().wrapping_add(1_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        *twos = f64::from_bits(ROUNDER.to_bits() | shifted >> FRACTION_BITS);
        *factor = f64::from_bits(shifted % (1 << FRACTION_BITS) + FRAC_1_SQRT_2.to_bits());
    }
    let (factors, one) = (l.load(&factors), l.splat(1.0));
    let twos = l.sub(l.load(&twos), l.splat(ROUNDER + 1023.0));
    let s = l.div(l.sub(factors, one), l.add(factors, one));
    let of_factors = l.mul(s, polynomial(l, &LN_SERIES, l.mul(s, s)));
    l.add(l.mul(twos, l.splat(LN_2[0])), l.add(of_factors, l.mul(twos, l.splat(LN_2[1]))))
}

/// The polynomial with an even number of `coefficients`, from the constant one up. The even and the odd
/// terms are summed apart, so that neither sum waits for the other.
#[inline(always)]
fn polynomial<L: Lanes>(l: L, coefficients: &[f64], x: L::Vector) -> L::Vector {
    let (square, mut even, mut odd) = (l.mul(x, x), l.splat(0.0), l.splat(0.0));
    for &[of_even, of_odd] in coefficients.as_chunks().0.iter().rev() {
        even = l.add(l.mul(even, square), l.splat(of_even));
        odd = l.add(l.mul(odd, square), l.splat(of_odd));
    }
    l.add(even, l.mul(odd, x))
}

/// Raises `bases` from 0 to 1 to a `power` of at least 1. As a kernel of its own, it is compiled once for
/// each instruction set, and not into every search that needs it.
pub(crate) struct Raise<'a> {
    pub(crate) bases: &'a mut Block,
    pub(crate) power: f64,
}

impl Kernel for Raise<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let bases = l.load(self.bases);
        let powers = exp(l, l.mul(ln(l, bases), l.splat(self.power)));
        *self.bases = l.store(l.keep(l.le(l.splat(f64::MIN_POSITIVE), bases), powers));
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::lanes::Isa;

    struct Both(Block);

    impl Kernel for Both {
        type Output = [Block; 2];

        #[inline(always)]
        fn run<L: Lanes>(self, l: L) -> [Block; 2] {
            let powers = exp(l, l.load(&self.0));
            [l.store(powers), l.store(ln(l, powers))]
        }
    }

    #[test]
    fn both_are_right_to_a_few_units_and_the_same_on_every_instruction_set() {
        for step in 0..20_000 {
            let x = -f64::from(step) * 0.035_399;
            let lanes = [1.0, 0.7, 0.1, 1e-2, 1e-3, 1e-6, 1e-12, 1e-200].map(|scale| scale * x);
            let [powers, logs] = Isa::Portable.run(Both(lanes));
            assert!(Isa::available().all(|isa| isa.run(Both(lanes)) == [powers, logs]));
            for ((x, power), log) in lanes.into_iter().zip(powers).zip(logs) {
                assert_relative_eq!(power, x.exp(), epsilon = 0.0, max_relative = 6e-16);
                assert_relative_eq!(log, power.ln(), epsilon = 0.0, max_relative = 6e-16);
            }
        }
    }

    #[test]
    fn the_ends_of_a_power_are_exact() {
        for (isa, power) in Isa::available().zip([1.5, 1e300, 17.0]) {
            let mut bases = [0.0, 1.0, 5e-324, 1e-300, 0.0, 0.0, 0.0, 0.0];
            isa.run(Raise { bases: &mut bases, power });
            assert_eq!(bases[..4], [0.0, 1.0, 0.0, 0.0]);
        }
    }
}
