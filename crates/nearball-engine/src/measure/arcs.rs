//! Arcs between unit vectors, and their keys.
//!
//! The chord `|q − p|` hardly changes near the antipode, where it would tell arcs apart only to
//! eight digits. So the key is `|q − p| + max(0, 1 − |q + p|)`: the chord up to 120°, and from there
//! on `1 + √8·sin(θ/2 − 45°)`, which is steep all the way to 3.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

/// Below this chord, the key has no second term.
pub(crate) const PLAIN_CHORD: f64 = 1.7;
/// The key at 120°.
const BEND: f64 = 1.732_050_807_568_877_2;
/// More than any key.
const BEYOND_ALL: f64 = 4.0;

/// The unit in which arcs are given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arcs {
    /// The length of an arc of one radian.
    pub per_radian: f64,
}

impl Arcs {
    /// Degrees.
    pub const DEGREES: Self = Self { per_radian: 180.0 / PI };

    /// Both pieces share one arcsine, so that a loop over this takes whole vectors.
    #[inline(always)]
    pub(crate) fn of_key(self, key: f64) -> f64 {
        let (sine, offset, least) = if key <= BEND {
            (key / 2.0, 0.0, 0.0)
        } else {
            ((key.min(3.0) - 1.0) / (2.0 * SQRT_2), FRAC_PI_2, 2.0 * asin(BEND / 2.0))
        };
        self.per_radian * (offset + 2.0 * asin(sine)).max(least).min(PI)
    }

    /// The greatest key whose arc is at most `arc`, which is not negative.
    pub(crate) fn key_at_most(self, arc: f64) -> f64 {
        let fits = |key: u64| self.of_key(f64::from_bits(key)) <= arc;
        let half = (arc / self.per_radian).min(PI) / 2.0;
        let guess = (2.0 * libm::sin(half) + (1.0 - 2.0 * libm::cos(half)).max(0.0)).to_bits();
        // The guess is within a few units, except where many keys have one arc.
        let mut fitting = Some(guess.saturating_sub(8)).filter(|&key| fits(key)).unwrap_or(0);
        let mut over = Some(guess + 8).filter(|&key| !fits(key)).unwrap_or(BEYOND_ALL.to_bits());
        while over - fitting > 1 {
            let middle = fitting.midpoint(over);
            *if fits(middle) { &mut fitting } else { &mut over } = middle;
        }
        f64::from_bits(fitting)
    }
}

/// The arcsine of `0..=0.87`. Bounds on keys are bounds on arcs only if this never falls, which no
/// library promises; here each step is monotonic.
#[inline(always)]
fn asin(x: f64) -> f64 {
    /// The coefficients of the series, all positive.
    const SERIES: [f64; 14] = {
        let (mut series, mut n) = ([1.0; 14], 1);
        while n < series.len() {
            let even = 2.0 * n as f64;
            series[n] = series[n - 1] * (even - 1.0) * (even - 1.0) / (even * (even + 1.0));
            n += 1;
        }
        series
    };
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
            for start in [0.0, 1e-9, 1.0, BEND - 1e-14, 3.0 - 1e-14] {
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
