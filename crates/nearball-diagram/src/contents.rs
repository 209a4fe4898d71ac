//! What a diagram and a field both hold. Builds make it, files store it, and queries read it.

use nearball_engine::parallel;
use nearball_points::{Item, memory};
use nearball_search::{BallIndex, Bracket};

use crate::answers::Answers;
use crate::data::HeldData;
use crate::domain::Domain;
use crate::error::Error;
use crate::function::Function;
use crate::packed::PackedTree;
use crate::summary::{Kind, LinearReason};

/// The number of a batch's queries that a thread takes at a time. A point location takes tens of
/// nanoseconds, so a job needs many of them to outweigh the cost of handing it to a thread.
const QUERIES_PER_JOB: usize = 1024;
/// The relative margin of a reported bracket. It is more than the rounding of the sum, the division
/// and the product that give each end.
const BRACKET_ROUNDING: f64 = 8e-16;

/// What a diagram or a field promises: which function, where, and how closely.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Promise<const D: usize> {
    pub(crate) function: Function,
    pub(crate) is_weighted: bool,
    pub(crate) domain: Domain<D>,
    pub(crate) eps: f64,
}

impl<const D: usize> Promise<D> {
    /// Whether this is about the k-th distance without weights in open space, as every diagram is.
    pub(crate) fn is_plain(&self) -> bool {
        matches!(self.function, Function::KthDistance { .. })
            && !self.is_weighted
            && self.domain == Domain::Everywhere
    }

    /// The function's k, rounded up, or 0 if it has none.
    pub(crate) fn whole_k(&self) -> usize {
        self.function.k().map_or(0, |k| k.ceil() as usize)
    }
}

/// The data of a diagram or a field, whose [`Answers`] are `A`.
#[derive(Clone)]
pub(crate) struct Contents<const D: usize, A> {
    pub(crate) n: usize,
    pub(crate) promise: Promise<D>,
    pub(crate) body: Body<D, A>,
    /// The bracket on the function when the answer is 1. Any other bracket is a multiple of it.
    unit_bracket: Bracket,
}

/// The part of the contents that depends on the [`Kind`].
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "a diagram has only one")]
pub(crate) enum Body<const D: usize, A> {
    Cells {
        tree: PackedTree<D>,
        answers: A,
        /// The number of clusters that the build used. Only the summary reads it.
        clusters: usize,
    },
    Linear {
        data: HeldData<D>,
        /// The caller's own id for each ball. It is empty if the ids are the balls' positions.
        ids: Vec<u32>,
        reason: LinearReason,
    },
}

impl<const D: usize, A: Answers<D>> Contents<D, A> {
    pub(crate) fn new(n: usize, promise: Promise<D>, body: Body<D, A>) -> Self {
        let unit_bracket = Bracket::new(
            (1.0 - BRACKET_ROUNDING) / (1.0 + promise.eps),
            (1.0 + BRACKET_ROUNDING) / (1.0 - promise.eps),
        );
        Self { n, promise, body, unit_bracket }
    }

    /// The bracket on the function that a cell's answer proves.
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
            Body::Linear { data, .. } => data.borrow().flat(),
        }
    }

    pub(crate) fn memory_usage(&self) -> usize {
        match &self.body {
            Body::Cells { tree, answers, .. } => tree.memory_usage() + answers.memory_usage(),
            Body::Linear { data, ids, .. } => data.borrow().memory_usage() + size_of_val(&**ids),
        }
    }

    /// Checks all of `queries`, and then gives `answer` for each of them, in order, in parallel.
    pub(crate) fn answer_batch<T: Clone + Default + Send>(
        &self,
        queries: &[[f64; D]],
        answer: impl Fn(&[f64; D]) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        for (position, query) in queries.iter().enumerate() {
            self.promise.domain.check(Item::BatchQuery(position), query)?;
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
}
