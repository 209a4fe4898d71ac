//! Seeded query points, placed where ties and rounding make a wrong answer most likely.

use std::array::from_fn;

use rand::RngExt;

use crate::{RawBall, Rng, distance, rng};

/// A random unit vector.
pub fn direction<const D: usize>(rng: &mut Rng) -> [f64; D] {
    let raw: [f64; D] = from_fn(|_| rng.random_range(-1.0..1.0));
    let length = distance(&raw, &([0.0; D], 0.0));
    raw.map(|x| x / length)
}

/// Queries at centres, inside balls, on their surfaces, between them, near them at every scale,
/// and far outside.
pub fn probes<const D: usize>(balls: &[RawBall<D>], count: usize, seed: u64) -> Vec<[f64; D]> {
    let rng = &mut rng(seed ^ 0x5eed);
    let probe = |kind| {
        let (center, radius) = balls[rng.random_range(0..balls.len())];
        let other = balls[rng.random_range(0..balls.len())].0;
        let offset = match kind % 7 {
            0 => 0.0,
            1 => radius * rng.random::<f64>(),
            2 => radius,
            3 => return from_fn(|axis| center[axis].midpoint(other[axis])),
            4 => distance(&center, &(other, 0.0)) * 10_f64.powf(rng.random_range(-14.0..0.0)),
            5 => 10_f64.powf(rng.random_range(-2.0..3.0)),
            _ => 10_f64.powf(rng.random_range(3.0..149.0)),
        };
        let towards = direction::<D>(rng);
        from_fn(|axis| (center[axis] + offset * towards[axis]).clamp(-1e150, 1e150))
    };
    (0..count).map(probe).collect()
}
