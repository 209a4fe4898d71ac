//! Running sums whose error does not grow with the number of terms, and the tally that searches keep.
//!
//! Each is off by less than 2⁻⁴⁶ of the sum of its terms' magnitudes. Whole terms give an exact sum
//! while that is under 2⁵³.

use std::ops::{Add, Neg};

use super::Lanes;

/// The terms that a lane of a [`Tally`] adds plainly, before it settles them.
const RUN: u32 = 64;

/// One sum, with what its rounding has lost.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    #[inline(always)]
    pub(crate) fn value(self) -> f64 {
        self.rounded + self.lost
    }
}

impl From<f64> for Sum {
    #[inline(always)]
    fn from(rounded: f64) -> Self {
        Self { rounded, lost: 0.0 }
    }
}

impl Add for Sum {
    type Output = Self;

    /// Knuth's two-sum, which finds the rounding exactly whichever term is larger.
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let rounded = self.rounded + other.rounded;
        let taken = rounded - self.rounded;
        let lost = (self.rounded - (rounded - taken)) + (other.rounded - taken);
        Self { rounded, lost: self.lost + other.lost + lost }
    }
}

impl Neg for Sum {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { rounded: -self.rounded, lost: -self.lost }
    }
}

/// A sum in each lane, by Kahan's method.
#[derive(Clone, Copy)]
pub(crate) struct Sums<L: Lanes> {
    pub(crate) sums: L::Vector,
    excess: L::Vector,
}

impl<L: Lanes> Sums<L> {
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

/// How much a search has passed: a number of items, or their weight. This is all that differs between
/// a plain search and a weighted one.
///
/// An *amount* is a weight, or else a count in the low bits of its lane, as a link has it.
#[derive(Clone, Copy)]
pub(crate) struct Tally<L: Lanes> {
    lanes: L,
    is_weighted: bool,
    /// All counts, or the weights of the current run.
    recent: L::Vector,
    run: u32,
    settled: Sums<L>,
}

impl<L: Lanes> Tally<L> {
    #[inline(always)]
    pub(crate) fn new(lanes: L, is_weighted: bool) -> Self {
        Self { lanes, is_weighted, recent: lanes.splat(0.0), run: 0, settled: Sums::new(lanes) }
    }

    /// The amounts of single items without weights.
    #[inline(always)]
    pub(crate) fn ones(lanes: L) -> L::Vector {
        lanes.splat(f64::from_bits(1))
    }

    #[inline(always)]
    pub(crate) fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    /// Adds `amounts` where `a <= b`.
    #[inline(always)]
    pub(crate) fn add(&mut self, amounts: L::Vector, a: L::Vector, b: L::Vector) {
        let l = self.lanes;
        if !self.is_weighted {
            self.recent = l.tally(self.recent, amounts, a, b);
            return;
        }
        self.recent = l.add(self.recent, l.keep(l.le(a, b), amounts));
        self.run += 1;
        if self.run == RUN {
            self.settled.add(l, self.recent);
            (self.recent, self.run) = (l.splat(0.0), 0);
        }
    }

    #[inline(always)]
    pub(crate) fn total(&self) -> f64 {
        let l = self.lanes;
        if !self.is_weighted {
            return f64::from(l.total(self.recent));
        }
        l.reduce_sum(l.add(self.settled.sums, self.recent))
    }
}
