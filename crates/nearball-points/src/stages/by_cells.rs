//! Counts of centres by cells (3.1 E), and the k-th centre by counts (3.1 D).

use nearball_engine::Bracket;

use super::CenterCells;
use crate::error::{Error, check_rank};

/// The bits of two positive numbers differ by this much when one is twice the other.
const ONE_LEVEL: u64 = 1 << 52;
/// Every distance between valid points is 0, or between these.
const DISTANCES: [f64; 2] = [1e-163, 1e152];

/// Counts all centres within `inner` of `query`, and none beyond `outer`.
pub(super) fn count<const D: usize>(
    cells: &dyn CenterCells<D>,
    query: &[f64; D],
    [inner, outer]: [f64; 2],
    work: &mut usize,
) -> Result<usize, Error> {
    let mut count = 0;
    cells.descend(cells.cells_near(query, inner, work)?, work, &mut |cell| {
        if cell.centers.nearest_distance(query) > inner {
            return false;
        }
        let is_inside = cell.centers.farthest_distance(query) <= outer;
        count += if is_inside { cell.count } else { 0 };
        !is_inside
    });
    Ok(count)
}

/// Bisects on the level of the k-th distance. `f64` has under 2¹¹ levels, so this takes at most 15
/// counts, each with a δ of 1/6 or more.
pub(super) fn kth_center<const D: usize>(
    cells: &dyn CenterCells<D>,
    query: &[f64; D],
    k: usize,
    work: &mut usize,
) -> Result<Bracket, Error> {
    check_rank(k, cells.center_count(), 0.0)?;
    if count(cells, query, [0.0; 2], work)? >= k {
        return Ok(Bracket::new(0.0, 0.0));
    }
    let [mut lower, mut upper] = DISTANCES.map(f64::to_bits);
    while upper - lower > ONE_LEVEL {
        // With three levels of slack, a count takes the cells around the query whole.
        let slack = ((upper - lower) / 3).min(3 * ONE_LEVEL);
        let inner = lower.midpoint(upper) - slack / 2;
        if count(cells, query, [inner, inner + slack].map(f64::from_bits), work)? >= k {
            upper = inner + slack;
        } else {
            lower = inner;
        }
    }
    Ok(Bracket::new(f64::from_bits(lower), f64::from_bits(upper)))
}
