//! The brute-force oracle and the seeded data generators. This crate depends on none of the code
//! that it judges, so a ball is a plain pair here.

pub mod claims;
mod enclosing;
mod gaps;
mod graph;
mod layout;
mod oracle;
mod queries;
pub mod real;
mod spread;
mod sums;
mod tails;
mod weights;

use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;

pub use enclosing::smallest_ball_radius;
pub use gaps::Gaps;
pub use graph::{Choice, Graph};
pub use layout::{Layout, clumps, lognormal_balls, uniform_points};
pub use oracle::{Norm, Oracle, Ranking, arc, distance};
pub use queries::{direction, probes};
pub use rand::RngExt;
pub use spread::Spread;
pub use sums::{Shares, Size};
pub use tails::Tails;
pub use weights::{Masses, Weighed, exact_sum};

/// A centre and a radius.
pub type RawBall<const D: usize> = ([f64; D], f64);

/// The generator behind all test data.
pub type Rng = rand_pcg::Pcg64Mcg;

/// A generator that gives the same numbers on every run.
pub fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// Settings for a repeatable property test. `NEARBALL_SWEEP` multiplies the number of cases.
pub fn seeded(cases: u32) -> Config {
    let sweep = std::env::var("NEARBALL_SWEEP").map_or(1, |text| text.parse().expect("a factor"));
    let rng_seed = RngSeed::Fixed(0x6e62);
    Config { cases: cases * sweep, rng_seed, failure_persistence: None, ..Config::default() }
}

/// Calls a function that is generic over the dimension, for each of 1 to 6.
#[macro_export]
macro_rules! in_every_dimension {
    ($check:ident $(, $argument:expr)*) => {{
        $check::<1>($($argument),*);
        $check::<2>($($argument),*);
        $check::<3>($($argument),*);
        $check::<4>($($argument),*);
        $check::<5>($($argument),*);
        $check::<6>($($argument),*);
    }};
}
