//! The order in which a batch's queries are answered, and their division into jobs for the threads.
//!
//! Queries that lie close together go one after the other, so that each finds most of its nodes in the
//! cache. The answers are then put back in the order of the batch.

use std::borrow::Cow;
use std::sync::{Mutex, PoisonError};

use nearball_engine::memory::CollectOrUnwind;
use nearball_engine::{counted, memory, parallel};

use super::Monitor;
use super::curve::{curve_order, in_rows, needs_no_order};
use crate::error::{Error, out_of_memory};

/// A batch is cut into at least this number of jobs, so that threads which finish early find more.
const MIN_JOBS: usize = 64;
/// The most queries in a job. Its answers then stay in the cache, and its fixed costs are negligible.
const MAX_JOB: usize = 1024;
/// The fewest queries in a job on a single thread, where small jobs would only add their fixed costs.
const MIN_SERIAL_JOB: usize = 64;

/// Takes the row of a query in the batch and its coordinates, and fills in its values.
type Fill<'a, T> = dyn Fn(usize, &[f64], &mut [T]) + Sync + 'a;

/// Fills in the values of a job's queries, end to end, and gives the number of queries that it finished.
type FillJob<'a, T> = dyn Fn(Job<'_>, &mut [T]) -> usize + Sync + 'a;

/// The queries that one thread answers in one go.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    /// Each query's row in the batch.
    pub(super) rows: &'a [usize],
    /// The queries' coordinates, end to end.
    pub(super) points: &'a [f64],
    dimension: usize,
    monitor: Option<&'a Monitor>,
}

impl<'a> Job<'a> {
    pub(super) fn should_continue(self) -> bool {
        !self.monitor.is_some_and(Monitor::is_cancelled)
    }

    /// The same queries, for work that the caller reports itself.
    pub(super) fn unmonitored(self) -> Self {
        Self { monitor: None, ..self }
    }

    /// Each row and its query, until the batch is cancelled.
    pub(super) fn queries(self) -> impl Iterator<Item = (usize, &'a [f64])> {
        let all = self.rows.iter().copied().zip(self.points.chunks_exact(self.dimension));
        all.take_while(move |_| self.should_continue())
    }

    /// Runs `answer`, which gives the number of queries that it finished, and reports that number and
    /// the work to the monitor.
    pub(super) fn monitored(self, answer: impl FnOnce() -> usize) {
        let (done, work) = counted(answer);
        self.monitor.inspect(|monitor| monitor.add(done, work));
    }
}

/// A batch's queries, checked, in the order in which they are answered.
pub(crate) struct Schedule<'a> {
    dimension: usize,
    /// Each query's row in the batch.
    rows: Vec<usize>,
    points: Cow<'a, [f64]>,
    /// The number of queries in a job.
    job_len: usize,
}

/// Whether a call's answers can depend on the schedule.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Answers {
    /// Each answer depends on its query alone, so any schedule will do.
    Independent,
    /// Neighbouring queries share their searches. The order and the jobs must then depend on nothing but
    /// the batch, or the answers would change with the number of threads.
    Shared,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(points: Cow<'a, [f64]>, dimension: usize, answers: Answers) -> Self {
        if answers == Answers::Independent && needs_no_order(&points, dimension) {
            return Self::in_order(
                (0..points.len() / dimension).collect_or_unwind(),
                points,
                dimension,
            );
        }
        let rows = curve_order(&points, dimension);
        let ordered = in_rows(&points, dimension, &rows);
        Self::in_order(rows, ordered.into(), dimension)
    }

    /// The schedule that takes `points` in the order in which they stand.
    pub(super) fn in_order(rows: Vec<usize>, points: Cow<'a, [f64]>, dimension: usize) -> Self {
        Self { dimension, job_len: (rows.len() / MIN_JOBS).clamp(1, MAX_JOB), rows, points }
    }

    /// Up to `count` of the queries, evenly spread, each with its row.
    pub(super) fn sample(&self, count: usize) -> impl ExactSizeIterator<Item = (usize, &[f64])> {
        let all = self.rows.iter().copied().zip(self.points.chunks_exact(self.dimension));
        all.step_by(self.rows.len().div_ceil(count).max(1))
    }

    /// Lengthens the jobs if no other thread could take any of them.
    pub(super) fn for_this_thread(self, answers: Answers) -> Self {
        let is_one_thread = answers == Answers::Independent && parallel::is_serial();
        Self { job_len: self.job_len.max(if is_one_thread { MIN_SERIAL_JOB } else { 1 }), ..self }
    }

    /// Has `answer` fill a row of `width` values for each query, and returns them in the batch's
    /// order.
    pub(super) fn table<T: Copy + Default + Send>(
        &self,
        width: usize,
        monitor: Option<&Monitor>,
        answer: &Fill<'_, T>,
    ) -> Result<Vec<T>, Error> {
        self.table_by_jobs(width, monitor, &|job, table| {
            let tasks = job.queries().zip(table.chunks_exact_mut(width));
            tasks.map(|((row, query), values)| answer(row, query, values)).count()
        })
    }

    /// [`Self::table`], for an `answer` that takes many queries at once.
    pub(super) fn table_by_jobs<T: Copy + Default + Send>(
        &self,
        width: usize,
        monitor: Option<&Monitor>,
        answer: &FillJob<'_, T>,
    ) -> Result<Vec<T>, Error> {
        let table = Mutex::new(
            memory::try_filled(self.rows.len().saturating_mul(width), T::default())
                .map_err(out_of_memory)?,
        );
        self.for_each_job(monitor, &|job| {
            let mut own = memory::filled_or_unwind(T::default(), job.rows.len() * width);
            job.monitored(|| answer(job, &mut own));
            let mut table = table.lock().unwrap_or_else(PoisonError::into_inner);
            for column in 0..width {
                for (place, &row) in job.rows.iter().enumerate() {
                    table[row * width + column] = own[place * width + column];
                }
            }
        })?;
        Ok(table.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Calls `run` on each job, in parallel.
    pub(super) fn for_each_job(
        &self,
        monitor: Option<&Monitor>,
        run: &(dyn Fn(Job<'_>) + Sync),
    ) -> Result<(), Error> {
        memory::catch_refusal(|| parallel::for_each(self.jobs(monitor), &|job| run(job)))
            .map_err(out_of_memory)?;
        monitor.map_or(Ok(()), Monitor::check)
    }

    /// A number for each query, from a first pass that the monitor does not count as progress.
    pub(super) fn first_pass(
        &self,
        monitor: Option<&Monitor>,
        measure: &(dyn Fn(usize, &[f64]) -> usize + Sync),
    ) -> Result<Vec<usize>, Error> {
        self.table_by_jobs(1, monitor, &|job, numbers| {
            job.queries()
                .zip(numbers)
                .for_each(|((row, query), number)| *number = measure(row, query));
            0
        })
    }

    pub(super) fn jobs<'b>(
        &'b self,
        monitor: Option<&'b Monitor>,
    ) -> impl ExactSizeIterator<Item = Job<'b>> {
        let Self { dimension, job_len, .. } = *self;
        let stretches = self.rows.chunks(job_len).zip(self.points.chunks(job_len * dimension));
        stretches.map(move |(rows, points)| Job { rows, points, dimension, monitor })
    }
}
