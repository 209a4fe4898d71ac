//! The order in which a batch's queries are taken, and the jobs that take them.

use super::Monitor;
use crate::error::Error;
use crate::parallel::{self, Job};
use crate::search::counted;

/// The most queries that a thread takes at a time.
const MAX_JOB: usize = 1024;

/// Fills the values of the query in a row.
type Fill<'a, T> = dyn Fn(usize, &[f64], &mut [T]) + Sync + 'a;

/// Valid queries along a space-filling curve, so that each finds most of its nodes in the cache.
pub(super) struct Route {
    dimension: usize,
    /// Each query's row in the batch.
    rows: Vec<usize>,
    points: Vec<f64>,
}

impl Route {
    pub(super) fn new(points: &[f64], dimension: usize) -> Self {
        let rows = curve_order(points, dimension);
        let mut ordered = Vec::with_capacity(points.len());
        rows.iter().for_each(|row| ordered.extend(&points[row * dimension..][..dimension]));
        Self { dimension, rows, points: ordered }
    }

    /// Has `answer` fill a row of `width` values for each query, and returns them in the batch's
    /// order.
    pub(super) fn table<T: Copy + Default + Send>(
        &self,
        width: usize,
        monitor: Option<&Monitor>,
        answer: &Fill<'_, T>,
    ) -> Result<Vec<T>, Error> {
        let mut table = allocate(self.rows.len().saturating_mul(width))?;
        let mut rest = &mut table[..];
        let rows = self.rows.iter().map(|_| rest.split_off_mut(..width).unwrap_or_default());
        self.run(rows, monitor, &|row, query, values| answer(row, query, values))?;
        Ok(table)
    }

    /// A number for each query, from a first pass that does not count as answering it.
    pub(super) fn survey(
        &self,
        monitor: Option<&Monitor>,
        measure: &(dyn Fn(usize, &[f64]) -> usize + Sync),
    ) -> Result<Vec<usize>, Error> {
        let mut numbers = vec![0; self.rows.len()];
        self.pass(numbers.iter_mut(), monitor, false, &|row, query, slot| {
            *slot = measure(row, query)
        })?;
        Ok(numbers)
    }

    /// Has `answer` fill each query's slot. `slots` are in the batch's order.
    pub(super) fn run<S: Send>(
        &self,
        slots: impl Iterator<Item = S>,
        monitor: Option<&Monitor>,
        answer: &(dyn Fn(usize, &[f64], S) + Sync),
    ) -> Result<(), Error> {
        self.pass(slots, monitor, true, answer)
    }

    fn pass<S: Send>(
        &self,
        slots: impl Iterator<Item = S>,
        monitor: Option<&Monitor>,
        is_last: bool,
        answer: &(dyn Fn(usize, &[f64], S) + Sync),
    ) -> Result<(), Error> {
        let mut slots: Vec<_> = slots.map(Some).collect();
        let mut slots: Vec<_> = self.rows.iter().map(|&row| slots[row].take()).collect();
        let size = (self.rows.len() / 64).clamp(1, MAX_JOB);
        let queries = self.rows.chunks(size).zip(self.points.chunks(size * self.dimension));
        let jobs = queries.zip(slots.chunks_mut(size)).map(|((rows, points), slots)| -> Job<'_> {
            Box::new(move || {
                let tasks = rows.iter().zip(points.chunks_exact(self.dimension)).zip(slots);
                let (done, work) = counted(|| {
                    tasks
                        .take_while(|_| !monitor.is_some_and(Monitor::is_cancelled))
                        .filter_map(|((&row, query), slot)| {
                            slot.take().map(|slot| answer(row, query, slot))
                        })
                        .count()
                });
                monitor.inspect(|monitor| monitor.add(if is_last { done } else { 0 }, work));
            })
        });
        parallel::run(jobs.collect());
        monitor.map_or(Ok(()), Monitor::check)
    }
}

/// `len` default values, or an error in place of the abort.
pub(super) fn allocate<T: Clone + Default>(len: usize) -> Result<Vec<T>, Error> {
    let mut values = reserve(len)?;
    values.resize(len, T::default());
    Ok(values)
}

/// Asks for the room of a result in one piece. A system may grant each of two halves, and then
/// end the process that fills them.
pub(super) fn check_room<T>(len: usize) -> Result<(), Error> {
    // An allocation that is never used could be optimised away.
    reserve::<T>(len).map(|room| drop(std::hint::black_box(room)))
}

fn reserve<T>(len: usize) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| Error::Memory(len.saturating_mul(size_of::<T>())))?;
    Ok(values)
}

/// The rows of `points`, in Morton order on a coarse grid over their bounding box.
fn curve_order(points: &[f64], dimension: usize) -> Vec<usize> {
    let Some(log) = (points.len() / dimension).checked_ilog2() else { return Vec::new() };
    let bits = (log as usize).min(16) / dimension;
    let axis = |axis| points.iter().skip(axis).step_by(dimension).copied();
    let corner: Vec<_> = (0..dimension).map(|i| axis(i).fold(f64::MAX, f64::min)).collect();
    let side = |i| axis(i).fold(f64::MIN, f64::max) - corner[i];
    let scale = f64::from(1 << bits) / (0..dimension).map(side).fold(0.0, f64::max);
    // Each column's number, with its bits moved apart to leave room for the other axes.
    let spread =
        |column: usize| (0..bits).map(|bit| ((column >> bit) & 1) << (bit * dimension)).sum();
    let columns: Vec<usize> = (0..1 << bits).map(spread).collect();
    let cell = |point: &[f64]| {
        point.iter().zip(&corner).fold(0, |key, (x, min)| {
            (key << 1) | columns[(((x - min) * scale) as usize).min(columns.len() - 1)]
        })
    };
    let cells: Vec<_> = points.chunks_exact(dimension).map(cell).collect();
    counting_sort(&cells, 1 << (bits * dimension))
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
