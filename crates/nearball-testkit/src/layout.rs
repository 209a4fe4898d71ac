//! Seeded generators of sets of balls, from uniform points to the inputs that break spatial trees.

use std::array::from_fn;
use std::collections::VecDeque;
use std::f64::consts::PI;

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::tails::normal;
use crate::{RawBall, Rng, direction, distance, rng};

/// A family of inputs. Most lie in or near the unit cube.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Uniform points.
    Uniform,
    /// Points in clumps whose widths span six decades.
    Clustered,
    /// Disjoint balls that fill each other's gaps, with very unequal radii.
    Apollonian,
    /// Disjoint balls of unequal radii on a jittered grid.
    Grains,
    /// Balls that cross and nest.
    Overlapping,
    /// A few balls and points, each repeated many times.
    Duplicated,
    /// Disjoint balls along a diagonal.
    Collinear,
    /// Points whose spacing halves 400 times.
    Exponential,
    /// Touching balls on the integer lattice: ties everywhere.
    Lattice,
    /// Points a millimetre apart in map coordinates.
    Offset,
    /// Uniform points, one of them moved to 1e20.
    Stray,
    /// Uniform points, and a ball of radius 1e9 that nearly touches them.
    Giant,
    /// Points whose coordinates follow a Cauchy distribution: heavy tails.
    Cauchy,
}

impl Layout {
    /// Every family.
    pub const ALL: [Self; 13] = [
        Self::Uniform,
        Self::Clustered,
        Self::Apollonian,
        Self::Grains,
        Self::Overlapping,
        Self::Duplicated,
        Self::Collinear,
        Self::Exponential,
        Self::Lattice,
        Self::Offset,
        Self::Stray,
        Self::Giant,
        Self::Cauchy,
    ];

    /// The families whose balls at most touch.
    pub fn disjoint() -> Vec<Self> {
        let overlaps = |layout: &Self| matches!(layout, Self::Overlapping | Self::Duplicated);
        Self::ALL.into_iter().filter(|layout| !overlaps(layout)).collect()
    }

    /// `n` balls of the family, in random order.
    pub fn balls<const D: usize>(self, n: usize, seed: u64) -> Vec<RawBall<D>> {
        let rng = &mut rng(seed);
        let mut balls = match self {
            Self::Apollonian => apollonian(n),
            _ => {
                let hubs: [[f64; D]; 7] = rng.random();
                (0..n).map(|i| self.ball(i, n, &hubs, rng)).collect()
            }
        };
        balls.shuffle(rng);
        balls
    }

    /// Ball `i` of `n`. The `hubs` are the centres of the clumps, or the positions that are
    /// repeated.
    fn ball<const D: usize>(
        self,
        i: usize,
        n: usize,
        hubs: &[[f64; D]],
        rng: &mut Rng,
    ) -> RawBall<D> {
        let (unit, share): ([f64; D], f64) = rng.random();
        let side = (n as f64).powf(1.0 / D as f64).ceil();
        let lattice: [f64; D] = from_fn(|axis| (i as f64 / side.powi(axis as i32)).floor() % side);
        let hub = i % hubs.len();
        match self {
            Self::Clustered => {
                let offset = direction::<D>(rng).map(|x| x * share * 0.1_f64.powi(hub as i32 + 1));
                (from_fn(|axis| hubs[hub][axis] + offset[axis]), 0.0)
            }
            Self::Grains => {
                let radius = 0.05 + 0.4 * share;
                let jittered = |axis: usize| radius + unit[axis] * (0.99 - 2.0 * radius);
                (from_fn(|axis| (lattice[axis] + jittered(axis)) / side), radius / side)
            }
            Self::Overlapping => (unit, 0.4 * share.powi(4)),
            Self::Duplicated => (hubs[hub], if hub < 3 { 0.01 } else { 0.0 }),
            Self::Collinear => ([i as f64 / n as f64; D], 0.4 * share / n as f64),
            Self::Exponential => {
                let scale = 0.5_f64.powi((i * 400 / n) as i32);
                (direction(rng).map(|x| x * (1.0 + share) * scale), 0.0)
            }
            Self::Lattice => (lattice, 0.5),
            Self::Offset => (unit.map(|x| 5.4e6 + x * side * 1e-3), 0.0),
            Self::Stray if i == 0 => ([1e20; D], 0.0),
            Self::Giant if i == 0 => {
                (from_fn(|axis| if axis == 0 { -1e9 } else { 0.5 }), 1e9 - 1e-4)
            }
            Self::Cauchy => (unit.map(|x| (PI * (x - 0.5)).tan()), 0.0),
            _ => (unit, 0.0),
        }
    }
}

/// Puts a ball in the middle of each free cube, largest cubes first, and goes on in the sub-cubes
/// that the ball leaves free.
fn apollonian<const D: usize>(n: usize) -> Vec<RawBall<D>> {
    let mut balls = Vec::new();
    let mut free = VecDeque::from([([0.5; D], 1.0)]);
    while let Some((center, side)) = free.pop_front().filter(|_| balls.len() < n) {
        // A line has to keep wider gaps, or the sizes fall below what `f64` resolves.
        let ball = (center, side * if D == 1 { 0.12 } else { 0.24 });
        balls.push(ball);
        let (parts, step) = if D == 1 { (8_usize, side / 8.0) } else { (4, side / 4.0) };
        for part in (0..parts.pow(D as u32)).take(n.saturating_sub(balls.len() + free.len()) * 4) {
            let offset = |axis| (part / parts.pow(axis as u32) % parts) as f64 + 0.5;
            let middle = from_fn(|axis| center[axis] - side / 2.0 + offset(axis) * step);
            let nearest =
                from_fn(|i| center[i].clamp(middle[i] - step / 2.0, middle[i] + step / 2.0));
            if distance(&nearest, &ball) > 0.0 {
                free.push_back((middle, step));
            }
        }
    }
    balls
}

/// `n` uniform points in the unit cube.
pub fn uniform_points<const D: usize>(n: usize, seed: u64) -> Vec<[f64; D]> {
    let mut rng = rng(seed);
    (0..n).map(|_| rng.random()).collect()
}

/// `count` clumps of `size` points. With one seed, only the clumps' `width` changes.
pub fn clumps<const D: usize>(count: usize, size: usize, width: f64, seed: u64) -> Vec<[f64; D]> {
    let hubs = uniform_points::<D>(count, seed);
    let offsets = uniform_points::<D>(count * size, seed + 1);
    let place = |(hub, offset): (&[f64; D], [f64; D])| from_fn(|i| hub[i] + offset[i] * width);
    hubs.iter().cycle().zip(offsets).map(place).collect()
}

/// Balls at `centers` with log-normal radii. The radii have this `median`, and their logarithms
/// have this standard `deviation`.
pub fn lognormal_balls<const D: usize>(
    centers: &[[f64; D]],
    median: f64,
    deviation: f64,
    seed: u64,
) -> Vec<RawBall<D>> {
    let radii = uniform_points(centers.len(), seed)
        .into_iter()
        .map(|at| median * (deviation * normal(at)).exp());
    centers.iter().copied().zip(radii).collect()
}
