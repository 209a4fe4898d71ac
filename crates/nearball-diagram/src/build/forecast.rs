//! The size of a diagram, before it is built.

use nearball_engine::parallel;

use super::judge::{CANDIDATES, Case, Judge, Overlap, Verdict};
use super::{Job, NEGLIGIBLE};
use crate::summary::Product;

/// Below this, rounding leaves the rules no room, whatever the balls.
const MIN_EPS: f64 = 1e-12;
/// The balls that the first look samples.
const SAMPLES: usize = 64;
/// The blocks that the trial keeps at each level.
const POPULATION: usize = 256;
/// The bytes of the tree for each cell before merging, as measured on even and on real sets.
const BYTES_PER_CELL: f64 = 2.3;
/// The same for a field, where the k-th distance is steep and little merges.
const FIELD_BYTES_PER_CELL: f64 = 2.0;
/// Where it is flat, a field may be this many times smaller.
const FIELD_MERGING: f64 = 100.0;

/// The bytes for evenly spread balls: a ball of radius `d_k` holds some `(√D / ε)^D` cells, each
/// cluster has one such ball, and so has each step outward until the far rule takes over.
pub(super) fn model<const D: usize>(job: &Job<'_, D>) -> f64 {
    let ball_volume = [2.0, 3.1, 4.2, 4.9, 5.3, 5.2][D - 1];
    let doublings = f64::from(((4.0 / job.eps) as u64).ilog2());
    let balls = job.index.len() as f64 / job.k as f64 + D as f64 * doublings;
    // A field has no witness to drift, so its cells are wider.
    let narrowness = if job.product == Product::Field { 0.75 } else { 1.1 };
    let across = narrowness * (D as f64).sqrt() / job.eps;
    let cells = balls * (0..D).fold(ball_volume, |cells, _| cells * across);
    bytes(job, cells, job.index.len() as f64 * (CANDIDATES / job.eps / job.k as f64).min(1.0))
}

fn bytes<const D: usize>(job: &Job<'_, D>, cells: f64, candidates: f64) -> f64 {
    match job.product {
        Product::Diagram => {
            cells * BYTES_PER_CELL + candidates.min(cells / 4.0) * (8 * D + 8) as f64
        }
        Product::Field => cells * FIELD_BYTES_PER_CELL,
    }
}

/// The part of an `expected` size that merging, which no forecast sees, will not take away.
pub(super) fn at_least<const D: usize>(job: &Job<'_, D>, expected: f64) -> f64 {
    if job.product == Product::Field { expected / FIELD_MERGING } else { expected }
}

/// A figure from a few searches, good to a small factor, that spares a hopeless request the
/// clustering. Coincident points cost no cells, and are left out.
pub(super) fn first_look<const D: usize>(job: &Job<'_, D>) -> Result<f64, Overlap> {
    let Job { index, k, eps, .. } = *job;
    if eps < MIN_EPS {
        return Ok(f64::INFINITY);
    }
    let is_zero =
        |query: &[f64; D]| index.kth_nearest(query, k, 0.5).is_ok_and(|hit| hit.upper == 0.0);
    let mut spread_out = 0;
    for ball in (0..SAMPLES).filter_map(|sample| {
        index.ball((sample as u64 * index.len() as u64 / SAMPLES as u64) as usize)
    }) {
        if !is_zero(&ball.center) {
            spread_out += 1;
        } else if is_zero(&ball.center.map(|x| x + (x.abs() + ball.radius) * 1e-15 + NEGLIGIBLE)) {
            return Err(Overlap);
        }
    }
    Ok(model(job) * f64::from(spread_out) / SAMPLES as f64)
}

/// Grows the tree a level at a time, but follows only a sample of the open blocks. A block is kept
/// with a chance in proportion to its prospects, and then stands for those that were passed over.
pub(super) fn trial<const D: usize>(judge: &Judge<'_, D>) -> Result<f64, Overlap> {
    let (mut cases, mut cells, mut phase) = (vec![(Case::ROOT, 1.0)], 0.0, 0.5);
    while !cases.is_empty() {
        let mut next = Vec::new();
        for (verdict, weight) in
            parallel::map(cases, &|(case, weight)| (judge.decide(&case), weight))
        {
            let verdict = verdict?;
            cells +=
                if matches!(verdict, Verdict::Split(_) | Verdict::Void) { 0.0 } else { weight };
            next.extend(
                verdict.cases().map(|case| (case, weight, weight * judge.prospects(&case))),
            );
        }
        let total: f64 = next.iter().map(|entry| entry.2).sum();
        let sample = next.iter().filter_map(|&(case, weight, prospects)| {
            let chance = if next.len() <= POPULATION {
                1.0
            } else {
                (POPULATION as f64 * prospects / total).min(1.0)
            };
            // Steps of the golden ratio spread the picks evenly, and favour neither half of a block.
            phase = (phase + 0.618_033_988_749_895) % 1.0;
            (phase < chance).then_some((case, weight / chance))
        });
        cases = sample.collect();
    }
    Ok(bytes(judge.job(), cells, judge.candidates() as f64))
}
