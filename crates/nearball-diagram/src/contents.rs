//! What a diagram and a field both hold. Builds make it, files store it, and queries read it.

use nearball_engine::parallel;
use nearball_points::memory;
use nearball_points::{Item, NumberFault};
use nearball_search::{BallIndex, Bracket};

use crate::answers::Answers;
use crate::error::Error;
use crate::packed::PackedTree;
use crate::summary::{Kind, LinearReason};

/// The number of a batch's queries that a thread takes at a time. A point location takes tens of
/// nanoseconds, so a job needs many of them to outweigh the cost of handing it to a thread.
const QUERIES_PER_JOB: usize = 1024;
/// The relative margin of a reported bracket. It is more than the rounding of the sum, the division
/// and the product that give each end.
const BRACKET_ROUNDING: f64 = 8e-16;

/// The data of a diagram or a field, whose [`Answers`] are `A`.
#[derive(Clone)]
pub(crate) struct Contents<const D: usize, A> {
    pub(crate) n: usize,
    pub(crate) k: usize,
    pub(crate) eps: f64,
    pub(crate) body: Body<D, A>,
    /// The bracket on the k-th distance when the answer is 1. Any other bracket is a multiple of
    /// it.
    unit_bracket: Bracket,
}

/// The part of the contents that depends on the [`Kind`].
#[derive(Clone)]
pub(crate) enum Body<const D: usize, A> {
    Cells {
        tree: PackedTree<D>,
        answers: A,
        /// The number of clusters that the build used. Only the summary reads it.
        clusters: usize,
    },
    Linear {
        index: BallIndex<D>,
        /// The caller's own id for each ball. It is empty if the ids are the balls' positions.
        ids: Vec<u32>,
        reason: LinearReason,
    },
}

impl<const D: usize, A: Answers<D>> Contents<D, A> {
    pub(crate) fn new(n: usize, k: usize, eps: f64, body: Body<D, A>) -> Self {
        let unit_bracket = Bracket::new(
            (1.0 - BRACKET_ROUNDING) / (1.0 + eps),
            (1.0 + BRACKET_ROUNDING) / (1.0 - eps),
        );
        Self { n, k, eps, body, unit_bracket }
    }

    /// The bracket on the k-th distance that a cell's answer proves.
    #[inline]
    pub(crate) fn bracket(&self, distance: f64) -> Bracket {
        Bracket::new(distance * self.unit_bracket.lower, distance * self.unit_bracket.upper)
    }

    pub(crate) fn kind(&self) -> Kind {
        match self.body {
            Body::Cells { .. } => Kind::Cells,
            Body::Linear { reason, .. } => Kind::Linear(reason),
        }
    }

    pub(crate) fn cells(&self) -> Option<(&PackedTree<D>, &A)> {
        match &self.body {
            Body::Cells { tree, answers, .. } => Some((tree, answers)),
            Body::Linear { .. } => None,
        }
    }

    pub(crate) fn index(&self) -> Option<&BallIndex<D>> {
        match &self.body {
            Body::Cells { .. } => None,
            Body::Linear { index, .. } => Some(index),
        }
    }

    pub(crate) fn memory_usage(&self) -> usize {
        match &self.body {
            Body::Cells { tree, answers, .. } => tree.memory_usage() + answers.memory_usage(),
            Body::Linear { index, ids, .. } => index.memory_usage() + size_of_val(&**ids),
        }
    }
}

/// Checks all of `queries`, and then gives `answer` for each of them, in order, in parallel.
pub(crate) fn answer_batch<const D: usize, T: Clone + Default + Send>(
    queries: &[[f64; D]],
    answer: impl Fn(&[f64; D]) -> T + Sync,
) -> Result<Vec<T>, Error> {
    for (position, query) in queries.iter().enumerate() {
        check_query(Item::BatchQuery(position), query)?;
    }
    let mut results = memory::try_filled(queries.len(), T::default())?;
    let jobs = queries.chunks(QUERIES_PER_JOB).zip(results.chunks_mut(QUERIES_PER_JOB));
    parallel::try_for_each(jobs, &|(queries, results)| {
        for (query, result) in queries.iter().zip(results) {
            *result = answer(query);
        }
    })
    .map_err(|refusal| Error::out_of_memory(refusal.bytes))?;
    Ok(results)
}

#[inline]
pub(crate) fn check_query(item: Item, query: &[f64]) -> Result<(), nearball_search::Error> {
    NumberFault::check_point(query).map_err(|(axis, fault)| nearball_search::Error::Coordinate {
        item,
        axis,
        fault,
    })
}
