//! Running sums whose error does not grow with the number of terms, and the [`Tally`] in which a
//! search adds up items or weights.
//!
//! Each sum is off by less than 2⁻⁴⁶ of the sum of its terms' magnitudes. Whole numbers add up
//! exactly while that sum is under 2⁵³.

use std::ops::{Add, Neg};

use super::Lanes;

/// The number of weights that a lane of a [`Tally`] adds plainly, before it moves their sum into a
/// compensated one. Longer runs are cheaper, but each term may add an error of 2⁻⁵³ of the sum, so
/// the module's bound limits this value.
const RUN_LEN: u32 = 64;

/// A sum that also keeps the rounding errors of its additions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CompensatedSum {
    rounded: f64,
    /// What must be added to `rounded` to give the true sum.
    lost: f64,
}

impl CompensatedSum {
    #[inline(always)]
    pub(crate) fn value(self) -> f64 {
        self.rounded + self.lost
    }
}

impl From<f64> for CompensatedSum {
    #[inline(always)]
    fn from(rounded: f64) -> Self {
        Self { rounded, lost: 0.0 }
    }
}

impl Add for CompensatedSum {
    type Output = Self;

    /// Knuth's two-sum, which finds the rounding error exactly, whichever term is larger.
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let rounded = self.rounded + other.rounded;
        let taken = rounded - self.rounded;
        let lost = (self.rounded - (rounded - taken)) + (other.rounded - taken);
        Self { rounded, lost: self.lost + other.lost + lost }
    }
}

impl Neg for CompensatedSum {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { rounded: -self.rounded, lost: -self.lost }
    }
}

/// A sum in each lane, by Kahan's method.
#[derive(Clone, Copy)]
pub(crate) struct LaneSums<L: Lanes> {
    pub(crate) sums: L::Vector,
    /// How far rounding has left each sum too high. The next addition takes it off.
    excess: L::Vector,
}

impl<L: Lanes> LaneSums<L> {
    #[inline(always)]
    pub(crate) fn new(l: L) -> Self {
        Self { sums: l.splat(0.0), excess: l.splat(0.0) }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, l: L, terms: L::Vector) {
        let terms = l.sub(terms, self.excess);
        let sums = l.add(self.sums, terms);
        (self.sums, self.excess) = (sums, l.sub(l.sub(sums, self.sums), terms));
    }
}

/// The running total of a search: a number of items, or their weight. It lets one loop serve both
/// the plain search and the weighted one.
///
/// The terms are called *amounts*. With weights, an amount is a weight. Without, it is an integer
/// in the low 32 bits of its lane, so that a vector of links can be added as it is.
#[derive(Clone, Copy)]
pub(crate) struct Tally<L: Lanes> {
    lanes: L,
    is_weighted: bool,
    /// Without weights, the whole count. With weights, the plain sum of the current run.
    recent: L::Vector,
    /// The number of terms in the current run. It is below [`RUN_LEN`].
    run_len: u32,
    /// The sum of the weights of all earlier runs.
    earlier: LaneSums<L>,
}

impl<L: Lanes> Tally<L> {
    #[inline(always)]
    pub(crate) fn new(lanes: L, is_weighted: bool) -> Self {
        Self {
            lanes,
            is_weighted,
            recent: lanes.splat(0.0),
            run_len: 0,
            earlier: LaneSums::new(lanes),
        }
    }

    /// An amount of one item in every lane, for a search without weights.
    #[inline(always)]
    pub(crate) fn ones(lanes: L) -> L::Vector {
        lanes.splat(f64::from_bits(1))
    }

    #[inline(always)]
    pub(crate) fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    /// Adds `amounts` in the lanes where `a <= b`.
    #[inline(always)]
    pub(crate) fn add(&mut self, amounts: L::Vector, a: L::Vector, b: L::Vector) {
        let l = self.lanes;
        if !self.is_weighted {
            self.recent = l.add_counts(self.recent, amounts, a, b);
            return;
        }
        self.recent = l.add(self.recent, l.keep(l.le(a, b), amounts));
        self.run_len += 1;
        if self.run_len == RUN_LEN {
            self.earlier.add(l, self.recent);
            (self.recent, self.run_len) = (l.splat(0.0), 0);
        }
    }

    #[inline(always)]
    pub(crate) fn total(&self) -> f64 {
        let l = self.lanes;
        if !self.is_weighted {
            return f64::from(l.sum_counts(self.recent));
        }
        l.reduce_sum(l.add(self.earlier.sums, self.recent))
    }
}
