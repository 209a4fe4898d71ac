//! Decides whether one block can be a cell, and with which answer (Section 6.2).
//!
//! The prover first finds out whether the block is too large for the [near rule](super::near). It asks, from the
//! cheapest: an upper bound that needs no search; the window of a larger block around this one; a rough bracket on the
//! function at the block's centre.
//!
//! - A block that is too large is a cell if the [far rule](super::far) holds on all of it, or on all but a small cube, or
//!   if its corners prove a [centroid](super::centroid).
//! - Any other block gets a window of its own from a tight bracket, and is a cell if that window admits an answer.
//!
//! A block that is no cell is split. If it is already far smaller than it should need to be, rounding is in the way, and the
//! build stops.

use std::borrow::Cow;

use nearball_points::internal::{Point, Searcher};
use nearball_quadtree::Aabb;
use nearball_search::{Bracket, Cluster, Monitor};

use super::catalogue::{Catalogue, Record};
use super::centroid::{CentroidRule, Fit};
use super::far::FarRule;
use super::near::{Window, is_close, is_too_large};
use super::pending::{Decision, PendingBlock};
use super::request::{Request, Subject};
use super::targets::{Clustered, Own, Searched, Target};
use super::witnesses::Candidates;
use super::{NEGLIGIBLE, Stop};
use crate::block::Block;
use crate::domain::{Domain, Patch, resized};
use crate::error::Error;
use crate::packed::{AnswerCode, CENTROID_BIT};
use crate::summary::Structure;

/// The share of ε that the search for a rough bracket may use. That bracket only chooses between a
/// split and a tight search, so a larger share makes the search faster and the choice poorer.
const ROUGH_BRACKET_SHARE: f64 = 0.5;
/// The share of ε that a diagram's search for a tight bracket may use. The window loses that share,
/// so a larger one makes each search faster and the cells smaller.
const DIAGRAM_TIGHT_BRACKET_SHARE: f64 = 0.05;
/// The same share for a field.
const FIELD_TIGHT_BRACKET_SHARE: f64 = 0.15;
/// If no candidate serves a block, the ball that the search found may be its witness, once the
/// block is down to this share of the largest size that could be proved. That ball serves no other
/// cell, so a larger share gives fewer cells and more witnesses.
const FOUND_BALL_SIZE_SHARE: f64 = 0.3;
/// Without rounding, every block is a cell by the time that it is down to a quarter of the largest size that could be
/// proved. At this share, the build gives up.
const HOPELESS_SIZE_SHARE: f64 = 1.0 / 64.0;
/// Where the function is 0 at a block's centre, a second search tells a pile of coincident
/// points from a region in which k balls overlap. Its query lies the block's half diagonal, divided
/// by this number, away from the centre.
///
/// The number is large, so that the query stays inside such a region. It is odd, so that the query
/// misses the binary fractions of the block, where gridded data may have another pile. The value is
/// otherwise arbitrary: if the query misses a region, the block is split and the test is repeated.
const OVERLAP_PROBE_DIVISOR: f64 = 777.0;
/// The δ of the count of balls near a block. That count only weights a sample, so it can be coarse.
const NEARBY_COUNT_DELTA: f64 = 0.5;

/// All that a build needs in order to decide blocks. Its threads share one.
pub(super) struct Prover<'a, const D: usize> {
    pub(super) request: Request<'a, D>,
    /// The number of clusters that gave the anchors, if any did.
    pub(super) clusters: usize,
    /// Only a diagram has these.
    pub(super) candidates: Option<Candidates<'a, D>>,
    domain: Domain<D>,
    target: Box<dyn Target<D> + 'a>,
    centroid_rule: Option<CentroidRule<'a>>,
    catalogue: Catalogue,
    /// For a stock function: its balls, and the share of a group of k that one ball makes up.
    balls: Option<(Searcher<'a>, f64)>,
    monitor: Option<&'a Monitor>,
}

impl<'a, const D: usize> Prover<'a, D> {
    /// The plain k-th distance is given its clusters here: `own_clusters`, or else the quorum clusters.
    pub(super) fn new(
        request: Request<'a, D>,
        own_clusters: Option<&[Cluster<D>]>,
        monitor: Option<&'a Monitor>,
    ) -> Result<Self, Error> {
        let (promise, mut clusters, mut candidates) = (request.promise(), 0, None);
        let target: Box<dyn Target<D>> = match request.subject {
            Subject::Stock(stock)
                if promise.is_plain()
                    && let Some(index) = stock.data.flat() =>
            {
                let chosen = match own_clusters {
                    Some(given) => Cow::Borrowed(given),
                    None => Cow::Owned(index.quorum_clusters(promise.whole_k())?),
                };
                let target;
                (target, candidates) = Clustered::new(&request, &stock, index, &chosen)?;
                clusters = chosen.len();
                Box::new(target)
            }
            Subject::Stock(stock) => Box::new(Searched::new(&request, stock)?),
            Subject::Own { function, .. } => Box::new(Own { function, eps: request.eps }),
        };
        let (mut balls, mut centroid_rule) = (None, None);
        if let Some(stock) = request.stock() {
            balls = Some((stock.data.searcher()?, stock.groups()? / stock.data.len() as f64));
            centroid_rule =
                stock.has_centroids().then(|| CentroidRule::new(stock, request.eps)).transpose()?;
        }
        let (domain, catalogue) = (promise.domain, Catalogue::new());
        Ok(Self {
            request,
            clusters,
            candidates,
            domain,
            target,
            centroid_rule,
            catalogue,
            balls,
            monitor,
        })
    }

    /// The points and the centroids, by the numbers in the answer codes.
    pub(super) fn into_catalogue(self) -> Vec<Record> {
        self.catalogue.into_records()
    }

    pub(super) fn decide(&self, pending: &PendingBlock<D>) -> Result<Decision<D>, Stop> {
        if self.monitor.is_some_and(Monitor::is_cancelled) {
            return Err(nearball_search::Error::Cancelled.into());
        }
        let Some(patch) = pending.patch(&self.domain) else { return Ok(Decision::Empty) };
        let Patch { bounds, center, radius } = patch;
        if self.domain != Domain::Everywhere
            && let Some(hole) = pending.block.hole_around(&bounds)
        {
            // A hole leads from the root to a small domain in one step. No query gets the answer around it.
            return Ok(Decision::FarWithHole(self.catalogue.add(&center, 0.0)?, hole));
        }
        if radius.is_infinite() {
            return Ok(Decision::Split(*pending));
        }
        let is_too_large_at = |value: f64| is_too_large(&self.request, &patch, 1.0, value);
        let upper = self.target.upper_bound(&center);
        if is_too_large_at(upper) {
            return Ok(self.decide_large(pending, &patch, upper)?);
        }
        if let Some(window) = pending.inherited_window
            && let Some(code) = self.answer_in(window, &bounds)?
        {
            return Ok(Decision::Near(code, Some(window)));
        }

        let (pending, rough) = match pending.inherited_bracket(&self.domain, &center) {
            Some(inherited) if is_close(&inherited) => (*pending, inherited),
            inherited => {
                let eps = ROUGH_BRACKET_SHARE * self.request.eps;
                let rough = self.target.measure(&center, eps, inherited)?.bracket;
                (pending.after_search(center, rough, None), rough)
            }
        };
        if rough.upper < NEGLIGIBLE && self.is_zero_beside(&bounds)? {
            return Err(Stop::Unprovable(center));
        }
        if is_too_large_at(rough.lower.midpoint(rough.upper)) {
            return Ok(self.decide_large(&pending, &patch, rough.upper)?);
        }
        self.decide_small(&pending, &patch, rough)
    }

    /// Decides a block that is too large for the near rule. The function is at most `upper` at its centre.
    fn decide_large(
        &self,
        pending: &PendingBlock<D>,
        patch: &Patch<D>,
        upper: f64,
    ) -> Result<Decision<D>, Error> {
        if let Some(FarRule { center, inner_radius, witness }) = self.target.far_rule(patch)? {
            let code = || witness.map_or_else(|| self.catalogue.add(&center, 0.0), Ok);
            let Some(too_near) = self.domain.part_within(patch, &center, inner_radius) else {
                return Ok(Decision::Far(code()?));
            };
            if let Some(hole) = pending.block.hole_around(&too_near) {
                return Ok(Decision::FarWithHole(code()?, hole));
            }
        }
        let fit = self.centroid_rule.as_ref().map_or(Ok(None), |rule| rule.fit(patch, upper))?;
        Ok(match fit {
            Some(Fit::Centroid(centroid)) => {
                let number = self.catalogue.add(&resized(&centroid.center), centroid.variance)?;
                Decision::Near(CENTROID_BIT | AnswerCode::from(number), None)
            }
            Some(Fit::Number(window))
                if let Some(code) = self.answer_in(window, &patch.bounds)? =>
            {
                Decision::Near(code, Some(window))
            }
            _ => Decision::Split(*pending),
        })
    }

    /// Decides a block that the near rule may prove.
    fn decide_small(
        &self,
        pending: &PendingBlock<D>,
        patch: &Patch<D>,
        rough: Bracket,
    ) -> Result<Decision<D>, Stop> {
        let (Request { eps, structure, .. }, Patch { bounds, center, .. }) = (self.request, patch);
        let share = match structure {
            Structure::Diagram => DIAGRAM_TIGHT_BRACKET_SHARE,
            Structure::Field => FIELD_TIGHT_BRACKET_SHARE,
        };
        let found = self.target.measure(center, share * eps, Some(rough))?;
        let Bracket { lower, upper, .. } = found.bracket;
        let drift = self.target.drift(patch, upper);
        let window = Window::new(lower - drift, upper + drift, eps);
        if let Some(code) = self.answer_in(window, bounds)? {
            return Ok(Decision::Near(code, Some(window)));
        }
        // The ball that the search found serves any block that is small enough, so splitting ends.
        let is_down_to = |share: f64| !is_too_large(&self.request, patch, share, upper);
        if let (Some(candidates), Some(id)) = (&self.candidates, found.ball)
            && is_down_to(FOUND_BALL_SIZE_SHARE)
            && candidates.serves(id, window, bounds)
        {
            return Ok(Decision::Near(id as AnswerCode, Some(window)));
        }
        // The distance to a giant ball moves in steps. On a line, a few dozen splits find each step exactly. In more
        // dimensions, a step is a curved surface that no blocks can follow.
        if bounds.min == bounds.max || (D > 1 && is_down_to(HOPELESS_SIZE_SHARE)) {
            return Err(Stop::Unprovable(*center));
        }
        Ok(Decision::Split(pending.after_search(*center, found.bracket, Some(window))))
    }

    /// Whether the function is 0 a little off the centre of `bounds`. A pile of points gives 0 in one place only, and the far
    /// rule serves all around a pile.
    fn is_zero_beside(&self, bounds: &Aabb<D>) -> Result<bool, Error> {
        let center = bounds.center();
        let beside = std::array::from_fn(|i| {
            center[i] + (bounds.max[i] - center[i]) / OVERLAP_PROBE_DIVISOR
        });
        let point: Point = self.domain.point_at(&beside);
        Ok(self.target.measure(&point, self.request.eps, None)?.bracket.upper < NEGLIGIBLE)
    }

    /// A figure in rough proportion to the number of cells that a block will be cut into: the cells that the function's value
    /// calls for, times the number of groups of k balls in or near the block.
    pub(super) fn expected_cells(&self, pending: &PendingBlock<D>) -> Result<f64, Error> {
        let Some(Patch { center, radius, .. }) = pending.patch(&self.domain) else {
            return Ok(1.0);
        };
        let inherited = pending.inherited_bracket(&self.domain, &center);
        let upper =
            self.target.upper_bound(&center).min(inherited.map_or(f64::INFINITY, |at| at.upper));
        let cells_across = if upper.is_finite() { (2.0 * radius / upper).min(1.0) } else { 1.0 }
            / self.request.eps;
        let groups = match self.balls {
            Some((searcher, share)) => {
                share * searcher.count(&center, 2.0 * radius, NEARBY_COUNT_DELTA)?
            }
            None => 0.0,
        };
        Ok((1.0 + (0..D).map(|_| cells_across).product::<f64>()) * (1.0 + groups))
    }

    /// An answer for a whole block, given the intersection of the windows of its halves.
    pub(super) fn merged_answer(
        &self,
        block: &Block<D>,
        window: Window,
    ) -> Result<Option<AnswerCode>, Error> {
        let bounds = block.bounds().intersection(&self.domain.chart());
        bounds.map_or(Ok(None), |bounds| self.answer_in(window, &bounds))
    }

    /// A candidate whose distance stays in `window` all over `bounds`, or for a field a number in it.
    fn answer_in(&self, window: Window, bounds: &Aabb<D>) -> Result<Option<AnswerCode>, Error> {
        Ok(match &self.candidates {
            Some(candidates) => candidates.first_in(window, bounds)?.map(AnswerCode::from),
            None => window.round_value(self.request.eps).map(f64::to_bits),
        })
    }
}
