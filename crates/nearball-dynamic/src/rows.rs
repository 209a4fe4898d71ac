//! Flat queries, for the structures that answer them one at a time.

use nearball::points::{Item, NumberFault};
use nearball_engine::parallel;
use nearball_engine::room::{self, Gather};

use crate::error::{Error, no_room};

/// The most queries that a thread takes at a time.
const MAX_JOB: usize = 1024;

type Answer<'a, T> = dyn Fn(&[f64]) -> Result<T, Error> + Sync + 'a;

/// Checks each query in `numbers`, and answers them in parallel.
pub(crate) fn map_rows<T: Clone + Send>(
    numbers: &[f64],
    dimension: usize,
    answer: &Answer<'_, T>,
) -> Result<Vec<T>, Error> {
    if !numbers.len().is_multiple_of(dimension) {
        return Err(Error::Ragged { numbers: numbers.len(), dimension });
    }
    for (row, query) in numbers.chunks_exact(dimension).enumerate() {
        let item = Item::BatchQuery(row);
        NumberFault::check_point(query).map_err(|(axis, fault)| nearball::Error::Coordinate {
            item,
            axis,
            fault,
        })?;
    }
    // This shows up bad settings, also where there are no queries.
    let first = answer(&vec![0.0; dimension])?;
    let mut answers = room::filled(numbers.len() / dimension, first).map_err(no_room)?;
    let size = (answers.len() / 64).clamp(1, MAX_JOB);
    let jobs = numbers.chunks(size * dimension).zip(answers.chunks_mut(size));
    let job = |(queries, slots): (&[f64], &mut [T])| {
        let mut rows = queries.chunks_exact(dimension).zip(slots);
        rows.try_for_each(|(query, slot)| answer(query).map(|found| *slot = found))
    };
    let outcomes = room::guard(|| parallel::map(jobs.gather(), &job)).map_err(no_room)?;
    outcomes.into_iter().collect::<Result<(), _>>().map(|()| answers)
}
