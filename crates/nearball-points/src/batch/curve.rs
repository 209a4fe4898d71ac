//! Orders a batch's queries along a Morton curve, so that consecutive queries are close together.
//! They then find their nodes in the cache, and can share searches.
//!
//! The order comes from a counting sort on a grid, in linear time. It need not be exact: a poor
//! order costs only time. Points are rows of `dimension` numbers in one flat slice.
//!
//! The constants have no recorded measurements. The sections `batches` and `dense` of
//! `cargo xtask bench --compare` show their effect.

use nearball_engine::memory::{self, CollectOrUnwind};

/// A grid has at most `2^MAX_BITS` cells. A finer grid orders better, but its counters, 2 MiB at
/// this value, should stay in the cache.
const MAX_BITS: usize = 18;
/// A cell with more points than this is ordered by a grid of its own. A smaller value gives a
/// better order, and more sorts.
const MAX_CELL_POINTS: usize = 32;
/// The most grids that nest within one another. It bounds the cost for points that crowd towards
/// one place at every scale.
const MAX_DEPTH: usize = 6;
/// The number of points that are sampled to tell whether a batch already has an order.
const SAMPLES: usize = 32;
/// A batch of up to this number of points is not worth a sort.
const MAX_UNSORTED_LEN: usize = 4 * SAMPLES;
/// A sampled point is compared with the *far* point, this number of rows later. The number is
/// prime, so it is rarely a multiple of the width of a raster.
const FAR_ROWS: usize = 4099;
/// A sampled point is in order if the next point is at least this factor nearer than the far one.
const NEARER_FACTOR: f64 = 4.0;
/// A batch has an order if this number of the samples are in order. A smaller value skips more
/// sorts, including some that would have paid.
const MIN_ORDERED_SAMPLES: usize = SAMPLES * 3 / 4;
/// The row numbers of `points`, in Morton order on a grid over their bounding box. Each crowded
/// cell is ordered by a grid of its own, so a stray point or a clump does not spoil the order of
/// the other points.
pub(super) fn curve_order(points: &[f64], dimension: usize) -> Vec<usize> {
    nested_order(points, dimension, MAX_DEPTH)
}

/// Whether a sort can be skipped, because there are few points, or because they already have an
/// order, as the pixels of a raster do. In an ordered batch, most points are far nearer to the next
/// point than to one that comes much later.
pub(super) fn needs_no_order(points: &[f64], dimension: usize) -> bool {
    let len = points.len() / dimension;
    if len <= MAX_UNSORTED_LEN {
        return true;
    }
    let step = |from: usize, by: usize| {
        let offsets = (0..dimension)
            .map(|i| points[from * dimension + i] - points[(from + by) * dimension + i]);
        offsets.map(f64::abs).sum::<f64>()
    };
    let lag = (len / 2).min(FAR_ROWS);
    let sample = (0..SAMPLES).map(|i| i * ((len - lag) / SAMPLES));
    sample.filter(|&at| NEARER_FACTOR * step(at, 1) <= step(at, lag)).count() >= MIN_ORDERED_SAMPLES
}

/// The points with these row numbers, in that order, as one flat list.
pub(super) fn in_rows(points: &[f64], dimension: usize, rows: &[usize]) -> Vec<f64> {
    let mut gathered = memory::or_unwind(memory::try_with_capacity(rows.len() * dimension));
    rows.iter().for_each(|row| gathered.extend(&points[row * dimension..][..dimension]));
    gathered
}

/// [`curve_order`], with at most `depth` levels of grids.
fn nested_order(points: &[f64], dimension: usize, depth: usize) -> Vec<usize> {
    let CellOrder { mut order, ends } = grid_order(points, dimension);
    let mut start = 0;
    for end in ends {
        if depth > 1 && (MAX_CELL_POINTS + 1..order.len()).contains(&(end - start)) {
            let crowd = order[start..end].iter().copied().collect_or_unwind();
            let inner = nested_order(&in_rows(points, dimension, &crowd), dimension, depth - 1);
            order[start..end].iter_mut().zip(inner).for_each(|(row, at)| *row = crowd[at]);
        }
        start = end;
    }
    order
}

/// Row numbers, sorted by their cells.
#[derive(Default)]
struct CellOrder {
    order: Vec<usize>,
    /// For each cell, the index in `order` at which its rows end.
    ends: Vec<usize>,
}

/// Sorts the rows by their cells in one grid, which has up to two cells for each point.
fn grid_order(points: &[f64], dimension: usize) -> CellOrder {
    let Some(log) = (points.len() / dimension).checked_ilog2() else { return CellOrder::default() };
    let bits = (log as usize + 1).min(MAX_BITS) / dimension;
    let axis = |axis| points.iter().skip(axis).step_by(dimension).copied();
    let corner: Vec<_> = (0..dimension).map(|i| axis(i).fold(f64::MAX, f64::min)).collect();
    let side = |i| axis(i).fold(f64::MIN, f64::max) - corner[i];
    let scale = f64::from(1 << bits) / (0..dimension).map(side).fold(0.0, f64::max);
    // Each column's number, with its bits moved apart to leave room for the other axes.
    let spread =
        |column: usize| (0..bits).map(|bit| ((column >> bit) & 1) << (bit * dimension)).sum();
    let columns: Vec<usize> = (0..1 << bits).map(spread).collect_or_unwind();
    let cell = |point: &[f64]| {
        point.iter().zip(&corner).fold(0, |key, (x, min)| {
            (key << 1) | columns[(((x - min) * scale) as usize).min(columns.len() - 1)]
        })
    };
    let cells = points.chunks_exact(dimension).map(|point| cell(point) as u32).collect_or_unwind();
    counting_sort(&cells, 1 << (bits * dimension))
}

/// Sorts the indices of `keys` by key. Every key must be below `limit`.
fn counting_sort(keys: &[u32], limit: usize) -> CellOrder {
    let mut starts = memory::filled_or_unwind(0, limit + 1);
    keys.iter().for_each(|&key| starts[key as usize + 1] += 1);
    (0..limit).for_each(|key| starts[key + 1] += starts[key]);
    let mut order = memory::filled_or_unwind(0, keys.len());
    for (position, &key) in keys.iter().enumerate() {
        let next = &mut starts[key as usize];
        order[*next] = position;
        *next += 1;
    }
    CellOrder { order, ends: starts }
}
