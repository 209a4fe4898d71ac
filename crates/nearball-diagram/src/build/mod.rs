//! The build of a diagram or a field from an index (Section 6.2).
//!
//! A build cuts space into *cells*, and gives each cell one answer that is within `1 ± ε` of the
//! k-th distance for every query in the cell. A diagram's answer is an input ball, the *witness*. A
//! field's answer is a number, or the distance to a point. Apart from that, the builds are the
//! same.
//!
//! [`Pipeline::run`] takes a [`Request`], which is an index, k and ε, through these stages:
//!
//! 1. **Screening** ([`size::rough_estimate`]). From the request and a few searches, a formula
//!    gives a rough size of the file. A request that is far over its budget is refused at once.
//! 2. **Clustering** ([`BallIndex::quorum_clusters`]). The index's balls are divided into about n/k
//!    clusters of about k nearby balls each. The caller may supply the clusters instead.
//! 3. **Preparing the prover** ([`Prover::new`]). Each cluster gives an *anchor*, which is a ball
//!    around the cluster's centre that meets at least k input balls. A sample of each cluster's
//!    members become the *candidate* witnesses. An approximate Voronoi diagram of the anchors, the
//!    *lifted diagram* ([`lifted`]), then gives a suitable anchor for any point of space.
//! 4. **Sampling** ([`size::sampled_estimate`]). The prover runs stage 5 on a sample of the tree,
//!    which gives a closer estimate of the size. The request may be refused again.
//! 5. **Proving** ([`grow`]), which takes most of the time. It starts from one
//!    [block](crate::block) that holds all of space. The [`prover`] makes a block a cell if the
//!    [`far`] rule or the [`near`] rule proves an answer for all of the block, and otherwise cuts
//!    the block in half. Two halves that one answer can serve are joined again ([`merge`]). The
//!    output is a binary tree whose leaves are the cells, as a list of [nodes](crate::packed::Node)
//!    in preorder.
//! 6. **Packing** ([`pack`]). That list becomes nested lookup tables, and a list of the distinct
//!    answers that the tables refer to. The [builder](crate::builder) copies those answers out of
//!    the index, and checks the tables as it would those of a loaded file.
//!
//! The clusters, anchors and candidates only propose answers. Each proof rests on searches and
//! counts in the index itself, so poor clusters cost time and space, and never a wrong answer.
//!
//! A build can end without cells in two ways. The result is *linear*, which means that it holds a copy
//! of the index, if k is at most `2·3^d`, which is too small for clusters, or if k balls overlap in some
//! region. The k-th distance falls to 0 along that region's curved border, which no finite set of boxes
//! can follow within a relative error. If the file would pass the budget, the result is an error that
//! suggests other values of k and ε ([`alternatives`]).
//!
//! # Tuned constants
//!
//! No tuned constant of these modules affects the guarantee. Unless its comment says otherwise,
//! there is no record of how its value was chosen. `cargo xtask bench --compare diagrams fields`
//! prints the sizes and the build times by which to compare another value.

mod alternatives;
mod far;
mod grow;
mod lifted;
mod merge;
mod near;
mod prover;
mod size;

use std::borrow::Cow;

use nearball_points::memory;
use nearball_search::{BallIndex, Cluster, Monitor};

use crate::error::{Error, Oversize};
use crate::packed::{AnswerCode, RawTree, pack};
use crate::summary::{Kind, LinearReason, PerRule, Structure, Summary};
use alternatives::too_large;
use grow::Growth;
use prover::Prover;

/// A bound on the relative rounding error of two distances, which in six dimensions is 12 · 2⁻⁵³.
const ROUNDING: f64 = 4e-15;
/// A distance below this may be computed as 0, because its square is close to underflow.
const NEGLIGIBLE: f64 = 1e-150;
/// The most nodes in a tree. It keeps every count in the packed tree within 32 bits.
const MAX_NODES: u64 = 1 << 29;

/// What to build, and from which balls.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a, const D: usize> {
    pub(crate) index: &'a BallIndex<D>,
    pub(crate) k: usize,
    pub(crate) eps: f64,
    pub(crate) structure: Structure,
}

/// A step of a build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stage {
    /// Dividing the balls into quorum clusters.
    Clustering,
    /// Building a Voronoi diagram of the clusters, and estimating the size of the result.
    Estimating,
    /// Cutting space into cells and proving an answer for each, which takes most of the time.
    Proving,
    /// Packing the tree of cells into lookup tables.
    Packing,
}

/// How far a build has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The step under way.
    pub stage: Stage,
    /// The share of that step that is done, from 0 to 1.
    pub fraction: f64,
}

impl Progress {
    /// A rough share of the whole build that is done, from 0 to 1.
    pub fn overall(self) -> f64 {
        // These guess at each step's share of the time. They only pace a progress bar.
        let (share_before, own_share) = match self.stage {
            Stage::Clustering => (0.0, 0.1),
            Stage::Estimating => (0.1, 0.05),
            Stage::Proving => (0.15, 0.83),
            Stage::Packing => (0.98, 0.02),
        };
        share_before + own_share * self.fraction
    }
}

/// A request, and the options of its build.
pub(crate) struct Pipeline<'a, const D: usize> {
    pub(crate) request: Request<'a, D>,
    /// The largest size that the result's file may have, in bytes.
    pub(crate) budget: u64,
    /// The caller's own clusters, which replace the quorum clusters.
    pub(crate) clusters: Option<&'a [Cluster<D>]>,
    pub(crate) monitor: Option<&'a Monitor>,
    pub(crate) on_progress: Box<dyn FnMut(Progress) + Send + 'a>,
}

/// The result of a build that has not failed.
pub(crate) enum Outcome<const D: usize> {
    Cells(ProvedCells<D>),
    Linear(LinearReason),
}

/// The output of the last stage.
pub(crate) struct ProvedCells<const D: usize> {
    pub(crate) tree: RawTree<D>,
    /// The distinct answers, in one list for the near cells and one for the far cells. A cell holds a
    /// position in its list. In a diagram both kinds answer with a witness, so the lists are equal.
    pub(crate) codes: PerRule<Vec<AnswerCode>>,
    /// The centre of each anchor. The code of a field's far cell is a position in this list.
    pub(crate) anchor_centers: Vec<[f64; D]>,
}

impl<const D: usize> Pipeline<'_, D> {
    /// Checks the request, and runs all stages.
    pub(crate) fn run(&mut self) -> Result<Outcome<D>, Error> {
        let Request { index, k, eps, .. } = self.request;
        if !(0.0 < eps && eps < 1.0) {
            return Err(Error::Epsilon(eps));
        }
        if !(1..=index.len()).contains(&k) {
            return Err(nearball_search::Error::Rank { k, n: index.len() }.into());
        }
        if index.is_periodic() {
            return Err(nearball_search::Error::Periodic("a diagram").into());
        }
        match self.run_stages() {
            Ok(proved) => Ok(Outcome::Cells(proved)),
            Err(Stop::Linear(reason)) => Ok(Outcome::Linear(reason)),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    /// Refuses a finished result whose file is over the budget, even by one byte.
    pub(crate) fn check_size(&self, &Summary { kind, bytes, .. }: &Summary) -> Result<(), Error> {
        let Self { request, budget, .. } = self;
        match kind {
            _ if bytes <= *budget => Ok(()),
            Kind::Cells => Err(too_large(request, bytes as f64, *budget)),
            // The size of a linear result does not depend on ε, so only a larger k can help.
            Kind::Linear(_) => {
                let alternatives = Vec::from_iter(alternatives::larger_k(request, 1.0, *budget)?);
                Err(Error::TooLarge(Oversize { expected: bytes, budget: *budget, alternatives }))
            }
        }
    }

    fn run_stages(&mut self) -> Result<ProvedCells<D>, Stop> {
        let (request, budget) = (self.request, self.budget);
        if request.k <= 2 * 3_usize.pow(D as u32) {
            return Err(Stop::Linear(LinearReason::SmallK));
        }
        // An estimate refuses a request only if it passes the budget by more than its likely error.
        let check_estimate = |bytes: f64, likely_error: f64| {
            if size::after_best_merging(&request, bytes) > likely_error * budget as f64 {
                Err(too_large(&request, bytes, budget))
            } else {
                Ok(())
            }
        };
        let rough_bytes = size::rough_estimate(&request)?;
        check_estimate(rough_bytes, size::FORMULA_ERROR)?;

        let mut report = |stage, fraction| (self.on_progress)(Progress { stage, fraction });
        report(Stage::Clustering, 0.0);
        let clusters = match self.clusters {
            Some(given) => Cow::Borrowed(given),
            None => Cow::Owned(request.index.quorum_clusters(request.k)?),
        };

        report(Stage::Estimating, 0.0);
        let prover = Prover::new(request, &clusters)?;
        drop(clusters);
        // Sampling refuses a field only far over its budget, so a field that seems to fit skips it.
        let skips_sampling = request.structure == Structure::Field && rough_bytes <= budget as f64;
        let bytes = if skips_sampling { rough_bytes } else { size::sampled_estimate(&prover)? };
        check_estimate(bytes, size::SAMPLING_ERROR)?;

        report(Stage::Proving, 0.0);
        // A tree has two nodes for each cell, and its file takes more than a byte for each cell. So
        // a tree with more nodes than this is over the budget.
        let max_nodes = budget.saturating_mul(2).min(MAX_NODES) as usize;
        let on_progress = |share_done| report(Stage::Proving, share_done);
        let nodes = match grow::grow(&prover, max_nodes, self.monitor, on_progress)? {
            Growth::Complete(nodes) => nodes,
            Growth::OverLimit { share_done } => {
                let bytes = bytes.max(max_nodes as f64 / share_done);
                return Err(too_large(&request, bytes, budget).into());
            }
        };

        report(Stage::Packing, 0.0);
        let (tree, codes) = pack(&nodes, request.structure)?;
        report(Stage::Packing, 1.0);
        let anchor_centers =
            memory::try_collect(prover.anchors().iter().map(|anchor| anchor.center))?;
        Ok(ProvedCells { tree, codes, anchor_centers })
    }
}

/// Why a build ends without cells.
enum Stop {
    /// Cells cannot work, so the result will hold the index.
    Linear(LinearReason),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}
