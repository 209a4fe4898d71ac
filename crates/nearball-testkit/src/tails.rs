//! Points whose coordinates have heavy tails, as incomes, counts and most raw features do.

use std::array::from_fn;
use std::f64::consts::PI;

use rand::RngExt;

use crate::rng;

/// A distribution from which each coordinate is drawn on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tails {
    /// The standard Cauchy distribution.
    Cauchy,
    /// Student's t with 2 degrees of freedom.
    Student,
    /// The logarithm is normal, with a standard deviation of 2.
    Lognormal,
    /// Pareto's distribution with an index of 1.
    Pareto,
}

impl Tails {
    /// Every distribution.
    pub const ALL: [Self; 4] = [Self::Cauchy, Self::Student, Self::Lognormal, Self::Pareto];

    /// `n` points of the distribution.
    pub fn points<const D: usize>(self, n: usize, seed: u64) -> Vec<[f64; D]> {
        let mut rng = rng(seed);
        (0..n).map(|_| from_fn(|_| self.of_uniform(rng.random()))).collect()
    }

    /// A value of the distribution, from two that are uniform in `0..1`.
    fn of_uniform(self, [u, v]: [f64; 2]) -> f64 {
        match self {
            Self::Cauchy => (PI * (u - 0.5)).tan(),
            Self::Student => (2.0 * u - 1.0) / (2.0 * u * (1.0 - u)).sqrt(),
            Self::Lognormal => (2.0 * normal([u, v])).exp(),
            Self::Pareto => 1.0 / (1.0 - u),
        }
    }
}

/// A standard normal value, from two that are uniform in `0..1`, by the method of Box and Muller.
pub(crate) fn normal([u, v]: [f64; 2]) -> f64 {
    (-2.0 * (1.0 - u).ln()).sqrt() * (2.0 * PI * v).cos()
}
