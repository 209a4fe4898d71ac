//! The pipeline of Section 6.2: clusters, their lifted diagram, cells, and the packed tree.

mod advice;
mod far;
mod forecast;
mod grow;
mod judge;
mod lift;
mod merge;
mod near;

use std::borrow::Cow;

use nearball_engine::room::Gather;
use nearball_search::{BallIndex, Cluster, Monitor};

use crate::error::{Error, Oversize};
use crate::packed::{Parts, pack};
use crate::summary::{Kind, LinearReason, Product, Summary};
use advice::refusal;
use grow::Halt;
use judge::{Judge, Overlap};

/// More than the relative rounding error of two distances in six dimensions, which is 12 · 2⁻⁵³.
const ROUNDING: f64 = 4e-15;
/// Distances below this may read as 0.
const NEGLIGIBLE: f64 = 1e-150;
/// Keeps every count in the packed tree within 32 bits.
const MAX_TOKENS: u64 = 1 << 29;

/// What is being built.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a, const D: usize> {
    pub(crate) index: &'a BallIndex<D>,
    pub(crate) k: usize,
    pub(crate) eps: f64,
    pub(crate) product: Product,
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

impl Progress {
    /// A rough share of the whole build that is done, from 0 to 1.
    pub fn overall(self) -> f64 {
        let (start, share) = match self.stage {
            Stage::Clustering => (0.0, 0.1),
            Stage::Estimating => (0.1, 0.05),
            Stage::Proving => (0.15, 0.83),
            Stage::Packing => (0.98, 0.02),
        };
        start + share * self.fraction
    }
}

/// A job, and the options of its build.
pub(crate) struct Pipeline<'a, const D: usize> {
    pub(crate) job: Job<'a, D>,
    pub(crate) budget: u64,
    pub(crate) clusters: Option<&'a [Cluster<D>]>,
    pub(crate) monitor: Option<&'a Monitor>,
    pub(crate) on_progress: Box<dyn FnMut(Progress) + Send + 'a>,
}

pub(crate) enum Outcome<const D: usize> {
    Cells(Proved<D>),
    Linear(LinearReason),
}

/// A packed tree of proved cells.
pub(crate) struct Proved<const D: usize> {
    pub(crate) parts: Parts<D>,
    /// What each slot of the near cells stands for, and each of the far ones. In a diagram, both
    /// are one list of input ids. In a field, they are the bits of distances, and `anchors`.
    pub(crate) labels: [Vec<u64>; 2],
    /// The centres of the clusters.
    pub(crate) anchors: Vec<[f64; D]>,
}

impl<const D: usize> Pipeline<'_, D> {
    pub(crate) fn run(&mut self) -> Result<Outcome<D>, Error> {
        let Job { index, k, eps, .. } = self.job;
        if !(0.0 < eps && eps < 1.0) {
            return Err(Error::Epsilon(eps));
        }
        if !(1..=index.len()).contains(&k) {
            return Err(nearball_search::Error::Rank { k, n: index.len() }.into());
        }
        if index.is_periodic() {
            return Err(nearball_search::Error::Periodic("a diagram").into());
        }
        match self.cells() {
            Ok(proved) => Ok(Outcome::Cells(proved)),
            Err(Stop::Linear(reason)) => Ok(Outcome::Linear(reason)),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    /// Holds the finished result to the budget.
    pub(crate) fn check_size(&self, &Summary { kind, bytes, .. }: &Summary) -> Result<(), Error> {
        let Self { job, budget, .. } = self;
        match kind {
            _ if bytes <= *budget => Ok(()),
            Kind::Cells => Err(refusal(job, bytes as f64, *budget)),
            Kind::Linear(_) => {
                let alternatives = advice::larger_k(job, 1.0, *budget).into_iter().collect();
                Err(Error::TooLarge(Oversize { expected: bytes, budget: *budget, alternatives }))
            }
        }
    }

    fn cells(&mut self) -> Result<Proved<D>, Stop> {
        let (job, budget) = (self.job, self.budget);
        if job.k <= 2 * 3_usize.pow(D as u32) {
            return Err(Stop::Linear(LinearReason::SmallK));
        }
        // An estimate refuses only what passes the budget by more than it is likely to err.
        let check = |expected: f64, leeway: f64| {
            if forecast::at_least(&job, expected) > leeway * budget as f64 {
                Err(refusal(&job, expected, budget))
            } else {
                Ok(())
            }
        };
        let rough = forecast::first_look(&job)?;
        check(rough, 3.0)?;

        let mut report = |stage, fraction| (self.on_progress)(Progress { stage, fraction });
        report(Stage::Clustering, 0.0);
        let clusters = match self.clusters {
            Some(given) => Cow::Borrowed(given),
            None => Cow::Owned(job.index.quorum_clusters(job.k).map_err(Error::from)?),
        };
        report(Stage::Estimating, 0.0);
        let judge = Judge::new(job, &clusters)?;
        drop(clusters);
        // A trial could refuse only a field that is far over its budget.
        let is_safe = job.product == Product::Field && rough <= budget as f64;
        let expected = if is_safe { rough } else { forecast::trial(&judge)? };
        check(expected, 1.5)?;

        report(Stage::Proving, 0.0);
        // There are two tokens to a cell, and a tree of any size takes over a byte a cell.
        let max_tokens = budget.saturating_mul(2).min(MAX_TOKENS) as usize;
        let grown = grow::grow(&judge, max_tokens, self.monitor, |done, all| {
            report(Stage::Proving, done as f64 / all as f64)
        });
        let tokens = grown.map_err(|halt| match halt {
            Halt::Overlap => Stop::from(Overlap),
            Halt::Cancelled => Stop::Failed(nearball_search::Error::Cancelled.into()),
            Halt::TooLarge(done) => {
                refusal(&job, expected.max(max_tokens as f64 / done), budget).into()
            }
        })?;

        report(Stage::Packing, 0.0);
        let (parts, labels) = pack(&tokens, job.product);
        report(Stage::Packing, 1.0);
        Ok(Proved { parts, labels, anchors: judge.anchors().map(|anchor| anchor.center).gather() })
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
