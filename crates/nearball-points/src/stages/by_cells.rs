//! Two searches on any [`CenterCells`]: an approximate count of centres (Data-structure 3.1 E), and
//! a bracket on the distance to the k-th centre, from a bisection over such counts (3.1 D).

use nearball_engine::Bracket;

use super::CenterCells;
use crate::error::{Error, check_rank};

/// The bits of two positive numbers, read as integers, differ by this much when one number is twice
/// the other.
const ONE_DOUBLING: u64 = 1 << 52;
/// Every distance between two valid points is 0, or lies between these two.
const DISTANCE_RANGE: [f64; 2] = [1e-163, 1e152];

/// A count that includes every centre within `inner` of `query`, and none beyond `outer`.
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

/// Brackets the distance to the k-th centre within factor 2, by bisection on its exponent. `f64`
/// has under 2¹¹ exponents, so this takes at most 15 counts, each with a δ of 1/6 or more.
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
    let [mut lower, mut upper] = DISTANCE_RANGE.map(f64::to_bits);
    while upper - lower > ONE_DOUBLING {
        // The count may err across a third of the bracket. Three doublings are enough for it to
        // take the cells around the query without dividing them.
        let slack = ((upper - lower) / 3).min(3 * ONE_DOUBLING);
        let inner = lower.midpoint(upper) - slack / 2;
        if count(cells, query, [inner, inner + slack].map(f64::from_bits), work)? >= k {
            upper = inner + slack;
        } else {
            lower = inner;
        }
    }
    Ok(Bracket::new(f64::from_bits(lower), f64::from_bits(upper)))
}
