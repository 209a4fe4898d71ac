//! Many queries at once.

use nearball_quadtree::Aabb;

use crate::error::{Error, Item, check_point};
use crate::parallel::{self, Job};

/// The most queries that a thread takes at a time.
const MAX_JOB: usize = 1024;

/// Checks every query, then answers each on its own. They are taken along a space-filling curve,
/// so that each finds most of its nodes in the cache.
pub(crate) fn answer<const D: usize, T: Clone + Default + Send>(
    queries: &[[f64; D]],
    single: impl Fn(&[f64; D]) -> T + Sync,
) -> Result<Vec<T>, Error> {
    for (position, query) in queries.iter().enumerate() {
        check_point(Item::BatchQuery(position), query)?;
    }
    let mut answers = vec![T::default(); queries.len()];
    let mut slots: Vec<_> = queries.iter().zip(&mut answers).map(Some).collect();
    let mut tasks: Vec<_> =
        curve_order(queries).into_iter().filter_map(|at| slots[at].take()).collect();
    let single = &single;
    let jobs = tasks.chunks_mut((queries.len() / 64).clamp(1, MAX_JOB)).map(|tasks| -> Job<'_> {
        Box::new(move || tasks.iter_mut().for_each(|(query, answer)| **answer = single(query)))
    });
    parallel::run(jobs.collect());
    Ok(answers)
}

/// The positions of `points`, in Morton order on a coarse grid over their bounding box.
fn curve_order<const D: usize>(points: &[[f64; D]]) -> Vec<usize> {
    let Some(bounds) = Aabb::enclosing(points.iter().copied()) else { return Vec::new() };
    let bits = (points.len().ilog2() as usize).min(16) / D;
    let scale = f64::from(1 << bits) / bounds.longest_side().1;
    let cell = |point: &[f64; D]| {
        let columns: [usize; D] = std::array::from_fn(|i| {
            (((point[i] - bounds.min[i]) * scale) as usize).min((1 << bits) - 1)
        });
        (0..bits).rev().fold(0, |key, bit| {
            columns.iter().fold(key, |key, column| (key << 1) | ((column >> bit) & 1))
        })
    };
    counting_sort(&points.iter().map(cell).collect::<Vec<_>>(), 1 << (bits * D))
}

/// The positions of `keys`, which are below `limit`, in order of key.
fn counting_sort(keys: &[usize], limit: usize) -> Vec<usize> {
    let mut starts = vec![0; limit + 1];
    keys.iter().for_each(|&key| starts[key + 1] += 1);
    (0..limit).for_each(|key| starts[key + 1] += starts[key]);
    let mut order = vec![0; keys.len()];
    for (position, &key) in keys.iter().enumerate() {
        order[starts[key]] = position;
        starts[key] += 1;
    }
    order
}
