//! The order in which a batch's queries are taken, and the jobs that take them.

use std::sync::{Mutex, PoisonError};

use nearball_engine::{counted, parallel};

use super::Monitor;
use super::curve::{curve_order, gather};
use crate::error::Error;

/// The most queries that a thread takes at a time.
const MAX_JOB: usize = 1024;

/// Fills the values of the query in a row.
type Fill<'a, T> = dyn Fn(usize, &[f64], &mut [T]) + Sync + 'a;

/// Fills the rows of a leg's queries, end to end, and gives the number that it got to.
type FillLeg<'a, T> = dyn Fn(Leg<'_>, &mut [T]) -> usize + Sync + 'a;

/// The stretch of a route that one job takes.
#[derive(Clone, Copy)]
pub(super) struct Leg<'a> {
    pub(super) rows: &'a [usize],
    pub(super) points: &'a [f64],
    dimension: usize,
    monitor: Option<&'a Monitor>,
}

impl<'a> Leg<'a> {
    pub(super) fn goes_on(self) -> bool {
        !self.monitor.is_some_and(Monitor::is_cancelled)
    }

    /// Each row and its query, until the batch is cancelled.
    fn queries(self) -> impl Iterator<Item = (usize, &'a [f64])> {
        let all = self.rows.iter().copied().zip(self.points.chunks_exact(self.dimension));
        all.take_while(move |_| self.goes_on())
    }

    /// Runs `answer`, which gives the number of queries that it finished, and reports.
    fn watch(self, answer: impl FnOnce() -> usize) {
        let (done, work) = counted(answer);
        self.monitor.inspect(|monitor| monitor.add(done, work));
    }
}

/// Valid queries along a space-filling curve, so that each finds most of its nodes in the cache.
pub(crate) struct Route {
    dimension: usize,
    /// Each query's row in the batch.
    rows: Vec<usize>,
    points: Vec<f64>,
}

impl Route {
    pub(super) fn new(points: &[f64], dimension: usize) -> Self {
        let rows = curve_order(points, dimension);
        let ordered = gather(points, dimension, &rows);
        Self::along(rows, ordered, dimension)
    }

    /// A route through `points` as they stand.
    pub(super) fn along(rows: Vec<usize>, points: Vec<f64>, dimension: usize) -> Self {
        Self { dimension, rows, points }
    }

    /// Has `answer` fill a row of `width` values for each query, and returns them in the batch's
    /// order.
    pub(super) fn table<T: Copy + Default + Send>(
        &self,
        width: usize,
        monitor: Option<&Monitor>,
        answer: &Fill<'_, T>,
    ) -> Result<Vec<T>, Error> {
        self.table_by_legs(width, monitor, &|leg, table| {
            let tasks = leg.queries().zip(table.chunks_exact_mut(width));
            tasks.map(|((row, query), values)| answer(row, query, values)).count()
        })
    }

    /// [`Self::table`], for an `answer` that takes many queries at once.
    pub(super) fn table_by_legs<T: Copy + Default + Send>(
        &self,
        width: usize,
        monitor: Option<&Monitor>,
        answer: &FillLeg<'_, T>,
    ) -> Result<Vec<T>, Error> {
        let table = Mutex::new(allocate(self.rows.len().saturating_mul(width))?);
        parallel::for_each(self.legs(monitor), &|leg| {
            let mut own = vec![T::default(); leg.rows.len() * width];
            leg.watch(|| answer(leg, &mut own));
            let mut table = table.lock().unwrap_or_else(PoisonError::into_inner);
            for column in 0..width {
                for (place, &row) in leg.rows.iter().enumerate() {
                    table[row * width + column] = own[place * width + column];
                }
            }
        });
        monitor.map_or(Ok(()), Monitor::check)?;
        Ok(table.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// A number for each query, from a first pass that does not count as answering it.
    pub(super) fn survey(
        &self,
        monitor: Option<&Monitor>,
        measure: &(dyn Fn(usize, &[f64]) -> usize + Sync),
    ) -> Result<Vec<usize>, Error> {
        self.table_by_legs(1, monitor, &|leg, numbers| {
            leg.queries()
                .zip(numbers)
                .for_each(|((row, query), number)| *number = measure(row, query));
            0
        })
    }

    /// Has `answer` fill each query's slot. `slots` are in the batch's order.
    pub(super) fn run<S: Send>(
        &self,
        slots: impl Iterator<Item = S>,
        monitor: Option<&Monitor>,
        answer: &(dyn Fn(usize, &[f64], S) + Sync),
    ) -> Result<(), Error> {
        let mut slots: Vec<_> = slots.map(Some).collect();
        let jobs = self.legs(monitor).map(|leg| {
            (leg, leg.rows.iter().filter_map(|&row| slots[row].take()).collect::<Vec<_>>())
        });
        parallel::for_each(jobs, &|(leg, own)| {
            let tasks = leg.queries().zip(own);
            leg.watch(|| tasks.map(|((row, query), slot)| answer(row, query, slot)).count());
        });
        monitor.map_or(Ok(()), Monitor::check)
    }

    /// Their length does not depend on the number of threads, so neither do the answers.
    fn legs<'a>(&'a self, monitor: Option<&'a Monitor>) -> impl Iterator<Item = Leg<'a>> {
        let (size, dimension) = ((self.rows.len() / 64).clamp(1, MAX_JOB), self.dimension);
        let stretches = self.rows.chunks(size).zip(self.points.chunks(size * dimension));
        stretches.map(move |(rows, points)| Leg { rows, points, dimension, monitor })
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
