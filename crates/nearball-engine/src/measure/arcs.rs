//! Distances on a sphere: the arcs between unit vectors, and their keys.
//!
//! The chord `|q − p|` hardly changes near the antipode, where it would tell arcs apart only to
//! eight digits. So the key is `|q − p| + max(0, 1 − |q + p|)`. For an angle θ up to 120°, that is
//! the chord. From there on it is `1 + √8·sin(θ/2 − 45°)`, which is steep all the way to its
//! greatest value, 3.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use nearball_quadtree::distance;

use crate::lanes::Lanes;

/// A chord shorter than this is its own key. The value is a little under √3, the chord of 120°, to
/// leave room for rounding.
pub(crate) const MAX_CHORD_KEY: f64 = 1.7;
/// The chord of about 29°. Half of it is small enough for [`SERIES`] with no halving of the angle.
const MAX_SHORT_CHORD: f64 = 0.5;
/// √3, the key at 120°, where the key's formula changes.
const KEY_AT_120_DEGREES: f64 = 1.732_050_807_568_877_2;
/// A number greater than any key.
const BEYOND_ANY_KEY: f64 = 4.0;

/// The coefficients of `asin(x) / x` as a power series in `x²`, all positive. They are enough up to
/// `x = 0.27`.
const SERIES: [f64; 14] = {
    let (mut series, mut n) = ([1.0; 14], 1);
    while n < series.len() {
        let even = 2.0 * n as f64;
        series[n] = series[n - 1] * (even - 1.0) * (even - 1.0) / (even * (even + 1.0));
        n += 1;
    }
    series
};

/// The unit in which arcs are given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arcs {
    /// The length of an arc of one radian.
    pub per_radian: f64,
}

impl Arcs {
    /// Degrees.
    pub const DEGREES: Self = Self { per_radian: 180.0 / PI };

    /// The arc between two unit vectors, with the bits that a search gives it.
    pub fn between(self, a: &[f64; 3], b: &[f64; 3]) -> f64 {
        self.of_key(distance(a, b) + (1.0 - distance(a, &b.map(|x| -x))).max(0.0))
    }

    /// The arc that has this key. Both pieces of the formula share one arcsine, so that the
    /// compiler can vectorize a loop over this function.
    #[inline(always)]
    pub(crate) fn of_key(self, key: f64) -> f64 {
        let (sine, offset, least) = if key <= KEY_AT_120_DEGREES {
            (key / 2.0, 0.0, 0.0)
        } else {
            ((key.min(3.0) - 1.0) / (2.0 * SQRT_2), FRAC_PI_2, 2.0 * asin(KEY_AT_120_DEGREES / 2.0))
        };
        self.per_radian * (offset + 2.0 * asin(sine)).max(least).min(PI)
    }

    /// [`Self::of_key`] in each lane. Short arcs take a quicker way that may differ in the last bits, so
    /// this serves only the terms of a sum.
    #[inline(always)]
    pub(crate) fn of_keys<L: Lanes>(self, l: L, keys: L::Vector) -> L::Vector {
        if l.lt(l.splat(MAX_SHORT_CHORD), keys) != 0 {
            let mut lanes = l.store(keys);
            for key in &mut lanes {
                *key = self.of_key(*key);
            }
            return l.load(&lanes);
        }
        let (squares, mut sum) = (l.mul(l.mul(keys, keys), l.splat(0.25)), l.splat(0.0));
        for &coefficient in SERIES.iter().rev() {
            sum = l.add(l.mul(sum, squares), l.splat(coefficient));
        }
        l.mul(l.splat(self.per_radian), l.mul(keys, sum))
    }

    /// The greatest key whose arc is at most `arc`. `arc` must not be negative.
    pub(crate) fn key_at_most(self, arc: f64) -> f64 {
        let fits = |key: u64| self.of_key(f64::from_bits(key)) <= arc;
        let half = (arc / self.per_radian).min(PI) / 2.0;
        let guess = (2.0 * libm::sin(half) + (1.0 - 2.0 * libm::cos(half)).max(0.0)).to_bits();
        // Bisects on the key's bits. The guess is within a few units in the last place, except
        // where many keys have the same arc.
        let mut fitting = Some(guess.saturating_sub(8)).filter(|&key| fits(key)).unwrap_or(0);
        let mut over =
            Some(guess + 8).filter(|&key| !fits(key)).unwrap_or(BEYOND_ANY_KEY.to_bits());
        while over - fitting > 1 {
            let middle = fitting.midpoint(over);
            *if fits(middle) { &mut fitting } else { &mut over } = middle;
        }
        f64::from_bits(fitting)
    }
}

/// The arcsine of `x` in `0..=0.87`, from two halvings of the angle and a power series. Bounds on
/// keys are bounds on arcs only if the computed arcsine never decreases. No library promises that,
/// but here each step is monotonic.
#[inline(always)]
fn asin(x: f64) -> f64 {
    let of_half_angle = |x: f64| x / (2.0 + 2.0 * (1.0 - x * x).sqrt()).sqrt();
    let x = of_half_angle(of_half_angle(x));
    4.0 * x * SERIES.iter().rfold(0.0, |sum, coefficient| sum * (x * x) + coefficient)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_arcsine_is_right_to_a_few_units() {
        for x in (0..=870).map(|i| f64::from(i) / 1000.0).chain([1e-300, 1e-9]) {
            assert_relative_eq!(asin(x), x.asin(), epsilon = 0.0, max_relative = 1e-15);
        }
    }

    #[test]
    fn keys_and_arcs_agree_on_order_across_the_bend_and_at_both_ends() {
        for arcs in [Arcs::DEGREES, Arcs { per_radian: 1e-150 }] {
            for start in [0.0, 1e-9, 1.0, KEY_AT_120_DEGREES - 1e-14, 3.0 - 1e-14] {
                for key in
                    std::iter::successors(Some(start), |key: &f64| Some(key.next_up())).take(99)
                {
                    let arc = arcs.of_key(key);
                    let last = arcs.key_at_most(arc);
                    assert!(arc <= arcs.of_key(key.next_up()) && key <= last);
                    assert_eq!(arcs.of_key(last), arc);
                    assert!(last > 3.0 || arcs.of_key(last.next_up()) > arc);
                }
            }
        }
    }
}
