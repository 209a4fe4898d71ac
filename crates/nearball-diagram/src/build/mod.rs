//! The pipeline of Section 6.2: clusters, their lifted diagram, cells, and the packed tree.

mod advice;
mod far;
mod forecast;
mod grow;
mod judge;
mod near;

use std::borrow::Cow;
use std::fmt;

use nearball_search::{BallIndex, Cluster};

use crate::diagram::{Body, Diagram};
use crate::error::{Error, Oversize};
use crate::packed::{PackedTree, pack};
use crate::summary::LinearReason;
use crate::witnesses::Witnesses;
use advice::refusal;
use grow::Halt;
use judge::{Judge, Overlap};

/// More than the relative rounding error of two distances in six dimensions, which is 12 · 2⁻⁵³.
const ROUNDING: f64 = 4e-15;
/// Distances below this may read as 0.
const NEGLIGIBLE: f64 = 1e-150;
/// The default budget, unless the index is larger.
const DEFAULT_BUDGET: u64 = 64 << 20;
/// Keeps every count in the packed tree within 32 bits.
const MAX_TOKENS: u64 = 1 << 29;

/// What is being built.
#[derive(Clone, Copy)]
struct Job<'a, const D: usize> {
    index: &'a BallIndex<D>,
    k: usize,
    eps: f64,
}

/// A step of a build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stage {
    /// Quorum clustering.
    Clustering,
    /// The lifted diagram of the clusters, and the estimate of the size.
    Estimating,
    /// Proving cells, which takes most of the time.
    Proving,
    /// Packing the tree.
    Packing,
}

/// How far a build has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The step under way.
    pub stage: Stage,
    /// The share of it that is done, from 0 to 1.
    pub fraction: f64,
}

/// The options of a [`Diagram`].
#[must_use]
pub struct DiagramBuilder<'a, const D: usize> {
    job: Job<'a, D>,
    budget: u64,
    clusters: Option<&'a [Cluster<D>]>,
    ids: Option<&'a [u32]>,
    on_progress: Box<dyn FnMut(Progress) + Send + 'a>,
}

impl<'a, const D: usize> DiagramBuilder<'a, D> {
    pub(crate) fn new(index: &'a BallIndex<D>, k: usize, eps: f64) -> Self {
        let budget = DEFAULT_BUDGET.max(index.memory_usage() as u64);
        Self {
            job: Job { index, k, eps },
            budget,
            clusters: None,
            ids: None,
            on_progress: Box::new(|_| {}),
        }
    }

    /// Refuses a diagram whose file would be larger than this. The default is the larger of 64 MiB
    /// and the index. While it runs, a build holds its tree unpacked, at many times this size.
    pub fn max_size(self, bytes: u64) -> Self {
        Self { budget: bytes, ..self }
    }

    /// Builds from these clusters instead of [`BallIndex::quorum_clusters`]. Each needs a member,
    /// and nothing more is assumed: poor clusters cost space and time, and never a wrong answer.
    pub fn clusters(self, clusters: &'a [Cluster<D>]) -> Self {
        Self { clusters: Some(clusters), ..self }
    }

    /// Has the diagram answer with `ids[i]` in place of the position `i`, also after it is saved:
    /// for an index that holds only some rows of a table.
    pub fn ids(self, ids: &'a [u32]) -> Self {
        Self { ids: Some(ids), ..self }
    }

    /// Reports progress to `callback`, on the thread that calls [`build`](Self::build).
    pub fn on_progress(self, callback: impl FnMut(Progress) + Send + 'a) -> Self {
        Self { on_progress: Box::new(callback), ..self }
    }

    /// Builds the diagram.
    pub fn build(mut self) -> Result<Diagram<D>, Error> {
        let Job { index, k, eps } = self.job;
        if !(0.0 < eps && eps < 1.0) {
            return Err(Error::Epsilon(eps));
        }
        if !(1..=index.len()).contains(&k) {
            return Err(nearball_search::Error::Rank { k, n: index.len() }.into());
        }
        if let Some(ids) = self.ids.filter(|ids| ids.len() != index.len()) {
            return Err(Error::Ids { ids: ids.len(), n: index.len() });
        }
        if index.is_periodic() {
            return Err(nearball_search::Error::Periodic("a diagram").into());
        }
        let body = match self.cells() {
            Ok(cells) => cells,
            Err(Stop::Linear(reason)) => Body::Linear {
                index: index.clone(),
                ids: self.ids.unwrap_or_default().to_vec(),
                reason,
            },
            Err(Stop::Failed(error)) => return Err(error),
        };
        let diagram = Diagram::new(index.len(), k, eps, body);
        match (diagram.summary().bytes, &diagram.body) {
            (bytes, _) if bytes <= self.budget => Ok(diagram),
            (bytes, Body::Cells { .. }) => Err(refusal(&self.job, bytes as f64, self.budget)),
            (expected, Body::Linear { .. }) => {
                let alternatives =
                    advice::larger_k(&self.job, 1.0, self.budget).into_iter().collect();
                Err(Error::TooLarge(Oversize { expected, budget: self.budget, alternatives }))
            }
        }
    }

    fn cells(&mut self) -> Result<Body<D>, Stop> {
        let (job, budget) = (self.job, self.budget);
        if job.k <= 2 * 3_usize.pow(D as u32) {
            return Err(Stop::Linear(LinearReason::SmallK));
        }
        // An estimate refuses only what passes the budget by more than it is likely to err.
        let check = |expected: f64, leeway: f64| {
            if expected > leeway * budget as f64 {
                Err(refusal(&job, expected, budget))
            } else {
                Ok(())
            }
        };
        check(forecast::first_look(&job)?, 3.0)?;

        let mut report = |stage, fraction| (self.on_progress)(Progress { stage, fraction });
        report(Stage::Clustering, 0.0);
        let clusters = match self.clusters {
            Some(given) => Cow::Borrowed(given),
            None => Cow::Owned(job.index.quorum_clusters(job.k).map_err(Error::from)?),
        };
        report(Stage::Estimating, 0.0);
        let judge = Judge::new(job, &clusters)?;
        drop(clusters);
        let expected = forecast::trial(&judge)?;
        check(expected, 1.5)?;

        report(Stage::Proving, 0.0);
        // There are two tokens to a cell, and a tree of any size takes over a byte a cell.
        let max_tokens = budget.saturating_mul(2).min(MAX_TOKENS) as usize;
        let grown = grow::grow(&judge, max_tokens, |done, all| {
            report(Stage::Proving, done as f64 / all as f64)
        });
        let tokens = grown.map_err(|halt| match halt {
            Halt::Overlap => Stop::from(Overlap),
            Halt::TooLarge(done) => {
                refusal(&job, expected.max(max_tokens as f64 / done), budget).into()
            }
        })?;

        report(Stage::Packing, 0.0);
        let (parts, ids) = pack(&tokens);
        let witnesses = Witnesses::new(ids.into_iter().filter_map(|id| {
            Some((self.ids.map_or(id, |ids| ids[id as usize]), job.index.ball(id as usize)?))
        }));
        let tree = PackedTree::assemble(parts, &witnesses).map_err(Error::from)?;
        report(Stage::Packing, 1.0);
        Ok(Body::Cells { tree, witnesses, clusters: judge.clusters() })
    }
}

/// Why a build ends without cells.
enum Stop {
    Linear(LinearReason),
    Failed(Error),
}

impl From<Overlap> for Stop {
    fn from(Overlap: Overlap) -> Self {
        Self::Linear(LinearReason::Overlap)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl<const D: usize> fmt::Debug for DiagramBuilder<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Job { k, eps, .. } = &self.job;
        f.debug_struct("DiagramBuilder").field("k", k).field("eps", eps).finish_non_exhaustive()
    }
}
