//! Estimates of the size of a file before its cells are built, so that a hopeless request fails
//! early.
//!
//! The rough estimate is a formula, and costs a few searches. The sampled estimate needs the prover, and decides a few
//! hundred blocks at each level of the tree. If that puts a field over its budget, a few small subtrees are grown in full, to
//! see how many of their cells merge.
//!
//! To measure a constant here again, compare the estimate that it enters with `Summary::bytes` of
//! the finished build, on the sets of the benchmark.

use nearball_engine::parallel;
use nearball_quadtree::Cell;

use super::centroid::BYTES_PER_NUMBER;
use super::grow::{Limits, decide_all, grow_subtree};
use super::pending::{Decision, PendingBlock};
use super::prover::Prover;
use super::request::{Request, Stock};
use super::witnesses::CANDIDATES_TIMES_EPS;
use super::{NEGLIGIBLE, Stop};
use crate::error::Error;
use crate::summary::Structure;

/// The factor by which the formula may be wrong either way, as it assumes evenly spread balls.
pub(super) const FORMULA_ERROR: f64 = 3.0;
/// The factor by which the sampled estimate may be wrong either way.
pub(super) const SAMPLING_ERROR: f64 = 1.5;

/// The bytes of a diagram's tree for each cell before merging, as measured on even and on real
/// sets.
const DIAGRAM_BYTES_PER_CELL: f64 = 2.3;
/// The bytes of a field for each cell before merging, where the function is steep and few
/// merge.
const FIELD_BYTES_PER_CELL: f64 = 2.0;
/// The factor by which merging may shrink a field, where the function is flat.
const MAX_FIELD_MERGING: f64 = 100.0;
/// The number of a diagram's cells that share one witness, at the least.
const MIN_CELLS_PER_WITNESS: f64 = 4.0;
/// The number of a diagram's cells along a length of one k-th distance, in units of `√D / ε`.
const DIAGRAM_CELLS_ACROSS: f64 = 1.1;
/// The same number for a field. Its cells are wider, as they allow for no witness's distance
/// changing.
const FIELD_CELLS_ACROSS: f64 = 0.75;
/// The number of cells with centroids along a length of one k-th distance, in units of `√(D / ε)`.
const CENTROID_CELLS_ACROSS: f64 = 0.45;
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
/// The number of subtrees that are grown to see the merging.
const MERGING_TRIALS: usize = 64;
/// Each begins at least this number of halvings above a cell, and is given up after this number of blocks.
const TRIAL_HALVINGS: usize = 8;
const MAX_TRIAL_BLOCKS: u64 = 4096;
/// The fractional part of the golden ratio. Its multiples, modulo 1, are evenly spread.
const GOLDEN_STEP: f64 = 0.618_033_988_749_895;

/// The expected bytes of a file.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    /// If no cells merge.
    pub(super) unmerged: f64,
    /// If they merge as well as they may.
    pub(super) least: f64,
}

impl Estimate {
    /// The estimate that knows nothing of how the cells merge.
    pub(super) fn new<const D: usize>(request: &Request<'_, D>, unmerged: f64) -> Self {
        let merging = if request.structure == Structure::Field { MAX_FIELD_MERGING } else { 1.0 };
        Self { unmerged, least: unmerged / merging }
    }
}

/// The bytes of the file if the balls were evenly spread, and no cells merged. A function of the caller's own counts as one
/// group of k balls.
///
/// A ball whose radius is the k-th distance holds about `(√D / ε)^D` cells times the unit ball's
/// volume. The data fills n/k such balls. Outside the data, each doubling of the distance takes
/// about D more of them, until the far rule takes over.
pub(super) fn formula_estimate<const D: usize>(request: &Request<'_, D>) -> Result<f64, Error> {
    let (stock, eps) = (request.stock(), request.eps);
    let groups = stock.map_or(Ok(1.0), Stock::groups)?;
    let doublings = f64::from(((FAR_RULE_DISTANCE / eps) as u64).ilog2());
    let cells = |across: f64| {
        let in_one_ball =
            (0..D).fold(UNIT_BALL_VOLUMES[D - 1], |cells, _| cells * across * (D as f64).sqrt());
        (groups + D as f64 * doublings) * in_one_ball
    };
    Ok(match request.structure {
        Structure::Diagram => {
            let candidates = stock
                .map_or(0.0, |stock| stock.data.len() as f64)
                .min(groups * CANDIDATES_TIMES_EPS / eps);
            diagram_bytes::<D>(cells(DIAGRAM_CELLS_ACROSS / eps), candidates)
        }
        Structure::Field => {
            let with_numbers = cells(FIELD_CELLS_ACROSS / eps) * FIELD_BYTES_PER_CELL;
            let with_centroids = cells(CENTROID_CELLS_ACROSS / eps.sqrt()) * centroid_bytes::<D>();
            if stock.is_some_and(Stock::has_centroids) {
                with_numbers.min(with_centroids)
            } else {
                with_numbers
            }
        }
    })
}

fn diagram_bytes<const D: usize>(cells: f64, candidates: f64) -> f64 {
    let witnesses = candidates.min(cells / MIN_CELLS_PER_WITNESS);
    cells * DIAGRAM_BYTES_PER_CELL + witnesses * (8 * D + 8) as f64
}

/// The bytes of a cell with a centroid.
fn centroid_bytes<const D: usize>() -> f64 {
    FIELD_BYTES_PER_CELL + (D + 1) as f64 * BYTES_PER_NUMBER
}

/// The formula's estimate, without the share of the balls that lie in piles of k coincident points. Such a pile costs almost
/// no cells. Nothing is known yet of a function of the caller's own.
///
/// The k-th distance is 0 at a pile, but not beside it. If the distance is 0 beside a sampled
/// centre too, then k balls overlap there, and the build stops.
pub(super) fn rough_estimate<const D: usize>(request: &Request<'_, D>) -> Result<Estimate, Stop> {
    if request.eps < MIN_EPS {
        return Ok(Estimate::new(request, f64::INFINITY));
    }
    let Some(stock) = request.stock() else { return Ok(Estimate::new(request, 0.0)) };
    let (data, searcher) = (stock.data, stock.data.searcher()?);
    // A mean is 0 where the k-th distance is.
    let is_zero_at =
        |point| searcher.kth(&point, stock.k(), ZERO_TEST_EPS).map(|hit| hit.upper == 0.0);
    let mut outside_piles = 0;
    for id in
        (0..SAMPLED_BALLS as u64).map(|sample| sample * data.len() as u64 / SAMPLED_BALLS as u64)
    {
        let (center, radius) = (data.center(id as usize)?, data.radius(id as usize));
        if !is_zero_at(center)? {
            outside_piles += 1;
        } else if is_zero_at(center.map(|x| x + (x.abs() + radius) * NUDGE + NEGLIGIBLE))? {
            return Err(Stop::Unprovable(center));
        }
    }
    Ok(Estimate::new(
        request,
        formula_estimate(request)? * f64::from(outside_piles) / SAMPLED_BALLS as f64,
    ))
}

/// A cell that stands for `weight` cells of the whole tree.
struct SampledCell<const D: usize> {
    cube: Cell<D>,
    weight: f64,
}

/// Estimates the bytes of the file by importance sampling of the tree. It looks at the merging only if that decides whether
/// a field fits its `budget`.
///
/// The tree is grown a level at a time, but only a sample of each level's blocks is followed. A
/// block is kept with a chance in proportion to the cells that it is expected to give. Its weight,
/// which is the number of blocks that it stands for, is then divided by that chance.
pub(super) fn sampled_estimate<const D: usize>(
    prover: &Prover<'_, D>,
    budget: f64,
) -> Result<Estimate, Stop> {
    let (mut level, mut draw) = (vec![(PendingBlock::ROOT, 1.0)], 0.5);
    let (mut cells, mut centroids) = (Vec::new(), 0.0);
    while !level.is_empty() {
        let decisions = decide_all(prover, level.iter().map(|&(block, _)| block).collect())?;
        let mut children = Vec::new();
        for (decision, (PendingBlock { block, .. }, weight)) in decisions.into_iter().zip(level) {
            match decision {
                Decision::Split(_) | Decision::Empty => {}
                Decision::Near(_, None) => centroids += weight,
                _ => nearball_points::memory::try_extend(
                    &mut cells,
                    [SampledCell { cube: *block.cube(), weight }],
                )?,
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

    let count: f64 = cells.iter().map(|cell| cell.weight).sum();
    if let Some(candidates) = &prover.candidates {
        return Ok(Estimate::new(
            &prover.request,
            diagram_bytes::<D>(count, candidates.len() as f64),
        ));
    }
    let (of_centroids, of_others) =
        (centroids * centroid_bytes::<D>(), count * FIELD_BYTES_PER_CELL);
    let mut least = of_others / MAX_FIELD_MERGING;
    if (of_centroids + least..of_centroids + of_others).contains(&(SAMPLING_ERROR * budget)) {
        // A cell takes more than a byte.
        least = least.max(count * share_left_by_merging(prover, &cells, count)?);
    }
    Ok(Estimate { unmerged: of_centroids + of_others, least: of_centroids + least })
}

/// The share of the splits that merging leaves in small subtrees around `cells`, whose weights add up to `total`.
fn share_left_by_merging<const D: usize>(
    prover: &Prover<'_, D>,
    cells: &[SampledCell<D>],
    total: f64,
) -> Result<f64, Stop> {
    let (mut roots, mut passed) = (Vec::new(), 0.0);
    for SampledCell { cube, weight } in cells {
        passed += weight;
        let root =
            (0..TRIAL_HALVINGS.div_ceil(D)).fold(*cube, |cube, _| cube.parent().unwrap_or(cube));
        roots.resize(
            ((passed / total * MERGING_TRIALS as f64).round() as usize).max(roots.len()),
            root,
        );
    }
    let trial = |root| {
        let limits = Limits::new(MAX_TRIAL_BLOCKS, MAX_TRIAL_BLOCKS);
        let (tree, decided) = grow_subtree(prover, PendingBlock::whole(root), &limits)?;
        Ok((tree.len() - 1) as f64 / decided as f64)
    };
    let shares =
        parallel::try_map(roots, &trial).map_err(|refusal| Error::out_of_memory(refusal.bytes))?;
    shares.into_iter().sum::<Result<f64, Stop>>().map(|sum| sum / MERGING_TRIALS as f64)
}
