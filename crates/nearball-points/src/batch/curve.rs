//! Orders queries along a space-filling curve.

use nearball_engine::room::{self, Gather};

/// The grid has up to two to this power cells. Their counters should stay in the cache.
const MAX_BITS: usize = 18;
/// A cell with more points than this gets a grid of its own.
const CROWD: usize = 32;
/// The most grids within one another. It bounds the cost where the spacing halves again and again.
const MAX_DEPTH: usize = 6;

/// The rows of `points`, in Morton order on a grid over their bounding box. Crowded cells are
/// ordered in turn, so a stray point or a clump does not spoil the order of the rest.
pub(super) fn curve_order(points: &[f64], dimension: usize) -> Vec<usize> {
    nested_order(points, dimension, MAX_DEPTH)
}

/// Whether `points` are too few to gain by an order, or have one already, as a grid's rows do: most
/// of a sample are far nearer to the next point than to one that comes much later.
pub(super) fn needs_no_order(points: &[f64], dimension: usize) -> bool {
    const SAMPLES: usize = 32;
    let len = points.len() / dimension;
    if len <= 4 * SAMPLES {
        return true;
    }
    let step = |from: usize, by: usize| {
        let offsets = (0..dimension)
            .map(|i| points[from * dimension + i] - points[(from + by) * dimension + i]);
        offsets.map(f64::abs).sum::<f64>()
    };
    let lag = (len / 2).min(4099);
    let sample = (0..SAMPLES).map(|i| i * ((len - lag) / SAMPLES));
    sample.filter(|&at| 4.0 * step(at, 1) <= step(at, lag)).count() >= SAMPLES * 3 / 4
}

/// The points in `rows`, end to end.
pub(super) fn in_rows(points: &[f64], dimension: usize, rows: &[usize]) -> Vec<f64> {
    let mut gathered = room::granted(room::reserve(rows.len() * dimension));
    rows.iter().for_each(|row| gathered.extend(&points[row * dimension..][..dimension]));
    gathered
}

fn nested_order(points: &[f64], dimension: usize, depth: usize) -> Vec<usize> {
    let Sorted { mut order, ends } = grid_order(points, dimension);
    let mut start = 0;
    for end in ends {
        if depth > 1 && (CROWD + 1..order.len()).contains(&(end - start)) {
            let crowd = order[start..end].iter().copied().gather();
            let inner = nested_order(&in_rows(points, dimension, &crowd), dimension, depth - 1);
            order[start..end].iter_mut().zip(inner).for_each(|(row, at)| *row = crowd[at]);
        }
        start = end;
    }
    order
}

/// Rows in the order of their cells.
#[derive(Default)]
struct Sorted {
    order: Vec<usize>,
    /// Where each cell's rows end.
    ends: Vec<usize>,
}

fn grid_order(points: &[f64], dimension: usize) -> Sorted {
    let Some(log) = (points.len() / dimension).checked_ilog2() else { return Sorted::default() };
    let bits = (log as usize + 1).min(MAX_BITS) / dimension;
    let axis = |axis| points.iter().skip(axis).step_by(dimension).copied();
    let corner: Vec<_> = (0..dimension).map(|i| axis(i).fold(f64::MAX, f64::min)).collect();
    let side = |i| axis(i).fold(f64::MIN, f64::max) - corner[i];
    let scale = f64::from(1 << bits) / (0..dimension).map(side).fold(0.0, f64::max);
    // Each column's number, with its bits moved apart to leave room for the other axes.
    let spread =
        |column: usize| (0..bits).map(|bit| ((column >> bit) & 1) << (bit * dimension)).sum();
    let columns: Vec<usize> = (0..1 << bits).map(spread).gather();
    let cell = |point: &[f64]| {
        point.iter().zip(&corner).fold(0, |key, (x, min)| {
            (key << 1) | columns[(((x - min) * scale) as usize).min(columns.len() - 1)]
        })
    };
    let cells = points.chunks_exact(dimension).map(|point| cell(point) as u32).gather();
    counting_sort(&cells, 1 << (bits * dimension))
}

/// The positions of `keys`, which are below `limit`, in order of key.
fn counting_sort(keys: &[u32], limit: usize) -> Sorted {
    let mut starts = room::repeat(0, limit + 1);
    keys.iter().for_each(|&key| starts[key as usize + 1] += 1);
    (0..limit).for_each(|key| starts[key + 1] += starts[key]);
    let mut order = room::repeat(0, keys.len());
    for (position, &key) in keys.iter().enumerate() {
        let next = &mut starts[key as usize];
        order[*next] = position;
        *next += 1;
    }
    Sorted { order, ends: starts }
}
