//! The order in which a batch's queries are taken, and the jobs that take them.

use std::borrow::Cow;
use std::sync::{Mutex, PoisonError};

use nearball_engine::room::Gather;
use nearball_engine::{counted, parallel, room};

use super::Monitor;
use super::curve::{curve_order, in_rows, needs_no_order};
use crate::error::{Error, no_room};

/// The most queries that a thread takes at a time.
const MAX_JOB: usize = 1024;
/// The fewest where no other thread could take some.
const MIN_SERIAL_JOB: usize = 64;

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
    pub(super) fn queries(self) -> impl Iterator<Item = (usize, &'a [f64])> {
        let all = self.rows.iter().copied().zip(self.points.chunks_exact(self.dimension));
        all.take_while(move |_| self.goes_on())
    }

    /// Runs `answer`, which gives the number of queries that it finished, and reports.
    pub(super) fn watch(self, answer: impl FnOnce() -> usize) {
        let (done, work) = counted(answer);
        self.monitor.inspect(|monitor| monitor.add(done, work));
    }
}

/// Valid queries, with neighbours together, so that each finds most of its nodes in the cache.
pub(crate) struct Route<'a> {
    dimension: usize,
    /// Each query's row in the batch.
    rows: Vec<usize>,
    points: Cow<'a, [f64]>,
    /// The queries in a job.
    leg_len: usize,
}

/// What a call's answers depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Queries {
    /// Each query alone, so any route will do.
    Apart,
    /// The queries' neighbours too, so the route and its legs may depend on nothing but the batch.
    Sharing,
}

impl<'a> Route<'a> {
    pub(super) fn new(points: Cow<'a, [f64]>, dimension: usize, queries: Queries) -> Self {
        if queries == Queries::Apart && needs_no_order(&points, dimension) {
            return Self::along((0..points.len() / dimension).gather(), points, dimension);
        }
        let rows = curve_order(&points, dimension);
        let ordered = in_rows(&points, dimension, &rows);
        Self::along(rows, ordered.into(), dimension)
    }

    /// A route through `points` as they stand.
    pub(super) fn along(rows: Vec<usize>, points: Cow<'a, [f64]>, dimension: usize) -> Self {
        Self { dimension, leg_len: (rows.len() / 64).clamp(1, MAX_JOB), rows, points }
    }

    /// Short legs only serve to share a small batch among threads.
    pub(super) fn suited_to(self, queries: Queries) -> Self {
        let is_one_thread = queries == Queries::Apart && parallel::is_serial();
        Self { leg_len: self.leg_len.max(if is_one_thread { MIN_SERIAL_JOB } else { 1 }), ..self }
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
        let table = Mutex::new(
            room::filled(self.rows.len().saturating_mul(width), T::default()).map_err(no_room)?,
        );
        self.for_each_leg(monitor, &|leg| {
            let mut own = room::repeat(T::default(), leg.rows.len() * width);
            leg.watch(|| answer(leg, &mut own));
            let mut table = table.lock().unwrap_or_else(PoisonError::into_inner);
            for column in 0..width {
                for (place, &row) in leg.rows.iter().enumerate() {
                    table[row * width + column] = own[place * width + column];
                }
            }
        })?;
        Ok(table.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Runs `job` on each leg, in parallel.
    pub(super) fn for_each_leg(
        &self,
        monitor: Option<&Monitor>,
        job: &(dyn Fn(Leg<'_>) + Sync),
    ) -> Result<(), Error> {
        room::guard(|| parallel::for_each(self.legs(monitor), &|leg| job(leg))).map_err(no_room)?;
        monitor.map_or(Ok(()), Monitor::check)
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

    pub(super) fn legs<'b>(
        &'b self,
        monitor: Option<&'b Monitor>,
    ) -> impl ExactSizeIterator<Item = Leg<'b>> {
        let Self { dimension, leg_len, .. } = *self;
        let stretches = self.rows.chunks(leg_len).zip(self.points.chunks(leg_len * dimension));
        stretches.map(move |(rows, points)| Leg { rows, points, dimension, monitor })
    }
}
