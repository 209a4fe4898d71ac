//! Estimates of the size of a file before its cells are built, so that a hopeless request fails
//! early.
//!
//! The rough estimate is a formula, and costs a few searches. The sampled estimate needs the
//! clusters, and decides a few hundred blocks at each level of the tree. Neither sees the merging
//! of cells.
//!
//! To measure a constant here again, compare the estimate that it enters with `Summary::bytes` of
//! the finished build, on the sets of the benchmark.

use nearball_engine::parallel;

use super::prover::{CANDIDATES_TIMES_EPS, Decision, PendingBlock, Prover};
use super::{NEGLIGIBLE, Request, Stop};
use crate::error::Error;
use crate::summary::{LinearReason, Structure};

/// The factor by which the formula may be wrong either way, as it assumes evenly spread balls.
pub(super) const FORMULA_ERROR: f64 = 3.0;
/// The factor by which the sampled estimate may be wrong either way.
pub(super) const SAMPLING_ERROR: f64 = 1.5;

/// The bytes of a diagram's tree for each cell before merging, as measured on even and on real
/// sets.
const DIAGRAM_BYTES_PER_CELL: f64 = 2.3;
/// The bytes of a field for each cell before merging, where the k-th distance is steep and few
/// merge.
const FIELD_BYTES_PER_CELL: f64 = 2.0;
/// The factor by which merging may shrink a field, where the k-th distance is flat.
const MAX_FIELD_MERGING: f64 = 100.0;
/// The number of a diagram's cells that share one witness, at the least.
const MIN_CELLS_PER_WITNESS: f64 = 4.0;
/// The number of a diagram's cells along a length of one k-th distance, in units of `√D / ε`.
const DIAGRAM_CELLS_ACROSS: f64 = 1.1;
/// The same number for a field. Its cells are wider, as they allow for no witness's distance
/// changing.
const FIELD_CELLS_ACROSS: f64 = 0.75;
/// About the distance at which the far rule takes over from the near rule, in units of `R / ε`,
/// where `R` is the radius of the data.
const FAR_RULE_DISTANCE: f64 = 4.0;
/// The volume of the unit ball in each dimension from 1 to 6, to two digits.
const UNIT_BALL_VOLUMES: [f64; 6] = [2.0, 3.1, 4.2, 4.9, 5.3, 5.2];

/// Below this ε, the margins for rounding leave the rules too little room, whatever the balls.
const MIN_EPS: f64 = 1e-12;
/// The number of input balls at which the rough estimate searches.
const SAMPLED_BALLS: usize = 64;
/// The ε of those searches. They only tell a k-th distance of 0 from any other, so any ε would do.
const ZERO_TEST_EPS: f64 = 0.5;
/// A relative change that moves a coordinate by a few units in its last place.
const NUDGE: f64 = 1e-15;
/// The number of blocks that the sampled estimate keeps at each level. More make it closer and
/// slower.
const SAMPLED_BLOCKS: usize = 256;
/// The fractional part of the golden ratio. Its multiples, modulo 1, are evenly spread.
const GOLDEN_STEP: f64 = 0.618_033_988_749_895;

/// The bytes of the file if the balls were evenly spread.
///
/// A ball whose radius is the k-th distance holds about `(√D / ε)^D` cells times the unit ball's
/// volume. The data fills n/k such balls. Outside the data, each doubling of the distance takes
/// about D more of them, until the far rule takes over.
pub(super) fn formula_estimate<const D: usize>(request: &Request<'_, D>) -> f64 {
    let (n, k, eps) = (request.index.len() as f64, request.k as f64, request.eps);
    let doublings = f64::from(((FAR_RULE_DISTANCE / eps) as u64).ilog2());
    let kth_balls = n / k + D as f64 * doublings;
    let factor = match request.structure {
        Structure::Diagram => DIAGRAM_CELLS_ACROSS,
        Structure::Field => FIELD_CELLS_ACROSS,
    };
    let cells_across = factor * (D as f64).sqrt() / eps;
    let cells = kth_balls * (0..D).fold(UNIT_BALL_VOLUMES[D - 1], |cells, _| cells * cells_across);
    file_bytes(request, cells, n * (CANDIDATES_TIMES_EPS / eps / k).min(1.0))
}

/// The bytes of a file, from its numbers of cells and of candidate witnesses.
fn file_bytes<const D: usize>(request: &Request<'_, D>, cells: f64, candidates: f64) -> f64 {
    match request.structure {
        Structure::Diagram => {
            let witnesses = candidates.min(cells / MIN_CELLS_PER_WITNESS);
            cells * DIAGRAM_BYTES_PER_CELL + witnesses * (8 * D + 8) as f64
        }
        Structure::Field => cells * FIELD_BYTES_PER_CELL,
    }
}

/// What is left of an estimate of `bytes` if the cells merge as well as they ever do.
pub(super) fn after_best_merging<const D: usize>(request: &Request<'_, D>, bytes: f64) -> f64 {
    if request.structure == Structure::Field { bytes / MAX_FIELD_MERGING } else { bytes }
}

/// The formula's estimate, without the share of the balls that lie in piles of k coincident points.
/// Such a pile costs almost no cells.
///
/// The k-th distance is 0 at a pile, but not beside it. If the distance is 0 beside a sampled
/// centre too, then k balls overlap there, and the build stops as linear.
pub(super) fn rough_estimate<const D: usize>(request: &Request<'_, D>) -> Result<f64, Stop> {
    let Request { index, k, eps, .. } = *request;
    if eps < MIN_EPS {
        return Ok(f64::INFINITY);
    }
    let is_zero_at = |query: &[f64; D]| match index.kth_nearest(query, k, ZERO_TEST_EPS) {
        // A nudge can take a coordinate past the largest valid one.
        Err(nearball_search::Error::Coordinate { .. }) => Ok(false),
        found => found.map(|hit| hit.upper == 0.0),
    };
    let ids =
        (0..SAMPLED_BALLS as u64).map(|sample| sample * index.len() as u64 / SAMPLED_BALLS as u64);
    let mut outside_piles = 0;
    for ball in ids.filter_map(|id| index.ball(id as usize)) {
        let beside = ball.center.map(|x| x + (x.abs() + ball.radius) * NUDGE + NEGLIGIBLE);
        if !is_zero_at(&ball.center)? {
            outside_piles += 1;
        } else if is_zero_at(&beside)? {
            return Err(Stop::Linear(LinearReason::Overlap));
        }
    }
    Ok(formula_estimate(request) * f64::from(outside_piles) / SAMPLED_BALLS as f64)
}

/// Estimates the bytes of the file by importance sampling of the tree.
///
/// The tree is grown a level at a time, but only a sample of each level's blocks is followed. A
/// block is kept with a chance in proportion to the cells that it is expected to give. Its weight,
/// which is the number of blocks that it stands for, is then divided by that chance.
pub(super) fn sampled_estimate<const D: usize>(prover: &Prover<'_, D>) -> Result<f64, Stop> {
    let (mut level, mut cells, mut draw) = (vec![(PendingBlock::ROOT, 1.0)], 0.0, 0.5);
    while !level.is_empty() {
        let decided = parallel::try_map(level, &|(block, weight)| (prover.decide(&block), weight))
            .map_err(|refusal| Error::out_of_memory(refusal.bytes))?;
        let mut children = Vec::new();
        for (decision, weight) in decided {
            let decision = decision?;
            if !matches!(decision, Decision::Split(_) | Decision::Empty) {
                cells += weight;
            }
            for child in decision.children() {
                children.push((child, weight, weight * prover.expected_cells(&child)?));
            }
        }
        let total: f64 = children.iter().map(|(_, _, importance)| importance).sum();
        let sample = children.iter().filter_map(|&(child, weight, importance)| {
            let chance = if children.len() <= SAMPLED_BLOCKS {
                1.0
            } else {
                (SAMPLED_BLOCKS as f64 * importance / total).min(1.0)
            };
            // This sequence stands in for random draws, and favours neither half of a block.
            draw = (draw + GOLDEN_STEP) % 1.0;
            (draw < chance).then_some((child, weight / chance))
        });
        level = sample.collect();
    }
    Ok(file_bytes(prover.request(), cells, prover.candidate_count() as f64))
}
