//! The build of a diagram or a field (Section 6.2).
//!
//! A build cuts space into *cells*, and gives each cell one answer that is within `1 ± ε` of a function for every query in the
//! cell. A diagram's function is the k-th distance, and its answer is an input ball, the *witness*. A field's function is any
//! that changes no faster than the query moves, and its answer is a number, or a distance to a point. Apart from that, the
//! builds are the same.
//!
//! [`Pipeline::run`] takes a [`Request`] through these stages:
//!
//! 1. **Screening** ([`size::rough_estimate`]). From the request and a few searches, a formula
//!    gives a rough size of the file. A request that is far over its budget is refused at once.
//! 2. **Preparing the prover** ([`Prover::new`]), which sees the function as one of three [`targets`]. For the plain k-th
//!    distance, the balls are divided into about n/k clusters, unless the caller has supplied some. Each cluster gives an
//!    *anchor* for the far rule, and for a diagram some candidate [`witnesses`].
//! 3. **Sampling** ([`size::sampled_estimate`]). The prover runs stage 4 on a sample of the tree,
//!    which gives a closer estimate of the size. The request may be refused again.
//! 4. **Proving** ([`grow`]), which takes most of the time. It starts from one
//!    [block](crate::block) that holds all of space. The [`prover`] makes a block a cell if the
//!    [`far`] rule, the [`near`] rule or a [`centroid`] serves all of the block, and otherwise cuts
//!    the block in half. Two halves that one answer can serve are joined again ([`merge`]). The
//!    output is a binary tree whose leaves are the cells, as a list of [nodes](crate::packed::Node)
//!    in preorder.
//! 5. **Packing** ([`pack`]). That list becomes nested lookup tables, and a list of the distinct
//!    answers that the tables refer to. The [builder](crate::builder) copies those answers out of
//!    the index, and checks the tables as it would those of a loaded file.
//!
//! The clusters, anchors and candidates only propose answers. Each proof rests on searches and
//! counts in the index itself, so poor clusters cost time and space, and never a wrong answer.
//!
//! A build can end without cells in two ways. The result is *linear*, which means that it holds a copy
//! of the index, if k is at most `2·3^d`, which is too small for clusters, or if k balls overlap in some
//! region. The k-th distance falls to 0 along that region's curved border, which no finite set of boxes
//! can follow within a relative error. The same goes for a k-th distance that is as small as its rounding errors. If the file
//! would pass the budget, the result is an error that suggests other values of k and ε ([`alternatives`]).
//!
//! # Tuned constants
//!
//! No tuned constant of these modules affects the guarantee. Unless its comment says otherwise,
//! there is no record of how its value was chosen. `cargo xtask bench --compare diagrams fields`
//! prints the sizes and the build times by which to compare another value.

mod alternatives;
mod catalogue;
mod centroid;
mod far;
mod grow;
mod lifted;
mod merge;
mod near;
mod pending;
mod prover;
mod request;
mod size;
mod targets;
mod witnesses;

use nearball_points::internal::Point;
use nearball_search::{Cluster, Monitor};

use crate::data::Data;
use crate::error::Error;
use crate::packed::{AnswerCode, RawTree, pack};
use crate::summary::{Kind, LinearReason, PerRule, Structure, Summary};
use alternatives::{too_large, too_large_linear};
use catalogue::Record;
use grow::Growth;
use prover::Prover;
use request::Request;
use size::Estimate;

pub(crate) use request::Subject;

/// The default limit on the size of the file in bytes, unless the index itself is larger.
const DEFAULT_BUDGET: u64 = 64 << 20;
/// A distance below this may be computed as 0, because its square is close to underflow.
const NEGLIGIBLE: f64 = 1e-150;
/// The most nodes in a tree. It keeps every count in the packed tree within 32 bits.
const MAX_NODES: u64 = 1 << 29;
/// The most blocks that a build decides for each byte of its budget. It is more than any build needs that the estimates let
/// through, with their errors and the best merging.
const MAX_BLOCKS_PER_BYTE: u64 = 512;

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
    /// The largest size that the result's file may have, in bytes, if the caller has set one.
    pub(crate) max_size: Option<u64>,
    /// The caller's own clusters, which replace the quorum clusters.
    pub(crate) clusters: Option<&'a [Cluster<D>]>,
    pub(crate) monitor: Option<&'a Monitor>,
    pub(crate) on_progress: Box<dyn FnMut(Progress) + Send + 'a>,
}

/// The result of a build that has not failed.
pub(crate) enum Outcome<'a, const D: usize> {
    Cells(ProvedCells<D>),
    /// The result has to hold these data.
    Linear(Data<'a, D>, LinearReason),
}

/// The output of the last stage.
pub(crate) struct ProvedCells<const D: usize> {
    pub(crate) tree: RawTree<D>,
    /// The distinct answers, in one list for the near cells and one for the far cells. A cell holds a
    /// position in its list. In a diagram both kinds answer with a witness, so the lists are equal.
    pub(crate) codes: PerRule<Vec<AnswerCode>>,
    /// The points and the centroids that a field's codes refer to.
    pub(crate) catalogue: Vec<Record>,
    /// The number of clusters that were used.
    pub(crate) clusters: usize,
}

impl<'a, const D: usize> Pipeline<'a, D> {
    /// A build with the default options.
    pub(crate) fn new(subject: Subject<'a, D>, eps: f64) -> Self {
        let request = Request { subject, eps, structure: Structure::Field };
        Self {
            request,
            max_size: None,
            clusters: None,
            monitor: None,
            on_progress: Box::new(|_| {}),
        }
    }

    fn budget(&self) -> u64 {
        let of_index = self.request.stock().map_or(0, |stock| stock.data.memory_usage() as u64);
        self.max_size.unwrap_or(DEFAULT_BUDGET.max(of_index))
    }

    /// Checks the request, and runs all stages.
    pub(crate) fn run(&mut self) -> Result<Outcome<'a, D>, Error> {
        self.request.check()?;
        let stock = self.request.stock().copied();
        if let Some(stock) = stock
            && stock.has_small_k()?
        {
            return Ok(Outcome::Linear(stock.data, LinearReason::SmallK));
        }
        match (self.run_stages(), stock) {
            (Ok(proved), _) => Ok(Outcome::Cells(proved)),
            (Err(Stop::Unprovable(_)), Some(stock)) => {
                Ok(Outcome::Linear(stock.data, LinearReason::Overlap))
            }
            (Err(Stop::Unprovable(point)), None) => Err(Error::Function {
                point: point[..D].to_vec(),
                defect: "comes too close to 0 for any cell, or has brackets that are too wide",
            }),
            (Err(Stop::Failed(error)), _) => Err(error),
        }
    }

    /// Refuses a finished result whose file is over the budget, even by one byte.
    pub(crate) fn check_size(&self, &Summary { kind, bytes, .. }: &Summary) -> Result<(), Error> {
        match kind {
            _ if bytes <= self.budget() => Ok(()),
            Kind::Cells => Err(too_large(&self.request, bytes as f64, self.budget())),
            Kind::Linear(_) => Err(too_large_linear(&self.request, bytes, self.budget())),
        }
    }

    fn run_stages(&mut self) -> Result<ProvedCells<D>, Stop> {
        let (request, budget) = (self.request, self.budget());
        // An estimate refuses a request only if it passes the budget by more than its likely error.
        let check_estimate = |Estimate { unmerged, least }, likely_error: f64| {
            if least > likely_error * budget as f64 {
                Err(too_large(&request, unmerged, budget))
            } else {
                Ok(())
            }
        };
        let mut estimate = size::rough_estimate(&request)?;
        check_estimate(estimate, size::FORMULA_ERROR)?;

        let mut report = |stage, fraction| (self.on_progress)(Progress { stage, fraction });
        report(Stage::Clustering, 0.0);
        let prover = Prover::new(request, self.clusters, self.monitor)?;

        report(Stage::Estimating, 0.0);
        // A field of the plain k-th distance is never far above the formula, so one that seems to fit needs no sample.
        let seems_to_fit = request.promise().is_plain() && estimate.unmerged <= budget as f64;
        if !(request.structure == Structure::Field && seems_to_fit) {
            estimate = size::sampled_estimate(&prover, budget as f64)?;
            check_estimate(estimate, size::SAMPLING_ERROR)?;
        }

        report(Stage::Proving, 0.0);
        // A tree has two nodes for each cell, and its file takes more than a byte for each cell. So
        // a tree with more nodes than this is over the budget.
        let max_nodes = budget.saturating_mul(2).min(MAX_NODES);
        let max_blocks = budget.saturating_mul(MAX_BLOCKS_PER_BYTE);
        let on_progress = |share_done| report(Stage::Proving, share_done);
        let nodes = match grow::grow(&prover, max_nodes, max_blocks, on_progress)? {
            Growth::Complete(nodes) => nodes,
            Growth::OverLimit { share_done } => {
                let bytes = estimate.unmerged.max(max_nodes as f64 / share_done);
                return Err(too_large(&request, bytes, budget).into());
            }
        };

        report(Stage::Packing, 0.0);
        let (tree, codes) = pack(&nodes, request.structure)?;
        report(Stage::Packing, 1.0);
        Ok(ProvedCells {
            tree,
            codes,
            clusters: prover.clusters,
            catalogue: prover.into_catalogue(),
        })
    }
}

/// Why a build ends without cells.
enum Stop {
    /// No cells can be proved around this point.
    Unprovable(Point),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}
