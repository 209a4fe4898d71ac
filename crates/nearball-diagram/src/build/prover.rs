//! Decides whether one block can be a cell, and with which answer (Section 6.2).
//!
//! The prover tries these steps in turn, from the cheapest, and stops at the first that decides:
//!
//! 1. The lifted diagram names the anchor of the block's centre. If the [far rule](super::far) of
//!    that anchor holds on the block, or on all of it but a small cube, the block is a far cell.
//! 2. The anchor bounds the k-th distance from above (Lemma 6.1). A block that is too large for the
//!    [near rule](super::near) even at that bound is split, with no search. This step gives the
//!    paper's grids, whose cells grow in proportion to their distance from the anchor.
//! 3. If the window of a larger block around this one admits an answer here, the block is a near
//!    cell.
//! 4. A rough bracket on the k-th distance of the centre shows whether the block is too large after
//!    all.
//! 5. A tight bracket gives the block a window of its own. The block is a near cell if that window
//!    admits an answer, and otherwise it is split.

use nearball_avd::{LiftedDiagram, Site};
use nearball_points::PointIndex;
use nearball_points::memory;
use nearball_quadtree::{Aabb, Cell, MAX_MAGNITUDE, NumberFault, Shape, distance};
use nearball_search::{Ball, Bracket, Cluster};

use super::far::{Anchor, FarCoverage};
use super::lifted::lifted_diagram;
use super::near::{Window, is_too_large};
use super::{NEGLIGIBLE, Request, Stop};
use crate::answers::MAX_DISTANCE;
use crate::block::Block;
use crate::error::Error;
use crate::packed::AnswerCode;
use crate::summary::{LinearReason, Structure};

/// This number divided by ε is about the number of candidate witnesses that a cluster gives. With
/// more candidates, larger blocks find a witness, but fewer cells share each witness, and the file
/// stores more of them.
pub(super) const CANDIDATES_TIMES_EPS: f64 = 8.0;
/// The ε of the search that gives an anchor its radius. A smaller one is slower, and tightens the
/// anchor.
const ANCHOR_EPS: f64 = 0.05;
/// The share of ε that the search for a rough bracket may use. That bracket only chooses between a
/// split and a tight search, so a larger share makes the search faster and the choice poorer.
const ROUGH_BRACKET_SHARE: f64 = 0.5;
/// A bracket from a larger block serves as the rough one if its lower end is over this share of its
/// upper end. A lower share saves searches, and makes the same choice poorer.
const MIN_INHERITED_RATIO: f64 = 0.4;
/// The share of ε that a diagram's search for a tight bracket may use. The window loses that share,
/// so a larger one makes each search faster and the cells smaller.
const DIAGRAM_TIGHT_BRACKET_SHARE: f64 = 0.05;
/// The same share for a field.
const FIELD_TIGHT_BRACKET_SHARE: f64 = 0.15;
/// If no candidate serves a block, the ball that the search found may be its witness, once the
/// block is down to this share of the largest size that could be proved. That ball serves no other
/// cell, so a larger share gives fewer cells and more witnesses.
const FOUND_BALL_SIZE_SHARE: f64 = 0.3;
/// Where the k-th distance is 0 at a block's centre, a second search tells a pile of coincident
/// points from a region in which k balls overlap. Its query lies the block's half diagonal, divided
/// by this number, away from the centre.
///
/// The number is large, so that the query stays inside such a region. It is odd, so that the query
/// misses the binary fractions of the block, where gridded data may have another pile. The value is
/// otherwise arbitrary: if the query misses a region, the block is split and the test is repeated.
const OVERLAP_PROBE_DIVISOR: f64 = 777.0;
/// The δ of the count of candidates near a block. That count only weights a sample, so it can be
/// coarse.
const NEARBY_COUNT_DELTA: f64 = 0.5;

/// A block that has yet to be decided, with what the searches in larger blocks around it have
/// found.
#[derive(Clone, Copy, Debug)]
pub(super) struct PendingBlock<const D: usize> {
    /// If `has_points` is false, this is the parent's block, and is not used.
    pub(super) block: Block<D>,
    /// Whether the block holds any point with `f64` coordinates.
    has_points: bool,
    /// The query of the latest search in an ancestor, and the bracket on that query's k-th
    /// distance. It guides the next search, and no proof rests on it.
    last_search: Option<([f64; D], Bracket)>,
    /// The window of an ancestor, which holds for this block too.
    inherited_window: Option<Window>,
}

impl<const D: usize> PendingBlock<D> {
    pub(super) const ROOT: Self = Self::whole(Cell::ROOT);

    const fn whole(cube: Cell<D>) -> Self {
        let block = Block::whole(cube);
        Self { block, has_points: true, last_search: None, inherited_window: None }
    }

    fn halves(&self) -> [Self; 2] {
        let half = |half: Option<_>| Self {
            block: half.unwrap_or(self.block),
            has_points: half.is_some(),
            ..*self
        };
        self.block.halves().map(half)
    }

    /// The box of the valid queries in the block, if there are any.
    fn bounds(&self) -> Option<Aabb<D>> {
        valid_part(&self.block).filter(|_| self.has_points)
    }

    /// The last search's bracket, widened by the distance from that search's query to `point`.
    fn inherited_bracket(&self, point: &[f64; D]) -> Option<Bracket> {
        let (query, kth) = self.last_search?;
        let moved = distance(&query, point);
        Some(Bracket::new((kth.lower - moved).max(0.0), kth.upper + moved))
    }
}

/// What becomes of a block.
#[derive(Clone, Copy)]
pub(super) enum Decision<const D: usize> {
    /// The block is halved. This is the block again, with what its own searches have found.
    Split(PendingBlock<D>),
    /// The near rule proves this answer, which stays in this window.
    Near(AnswerCode, Window),
    /// The far rule proves the answer with this [code](Anchor::code).
    Far(u32),
    /// The far rule proves the answer outside this cube. The cube is decided as a block of its own.
    FarWithHole(u32, Cell<D>),
    /// The block holds no valid query.
    Empty,
}

impl<const D: usize> Decision<D> {
    /// The blocks that remain to be decided below this one, in order.
    pub(super) fn children(self) -> impl DoubleEndedIterator<Item = PendingBlock<D>> {
        let children = match self {
            Self::Split(pending) => pending.halves().map(Some),
            Self::FarWithHole(_, hole) => [Some(PendingBlock::whole(hole)), None],
            Self::Near(..) | Self::Far(_) | Self::Empty => [None, None],
        };
        children.into_iter().flatten()
    }
}

/// What a build derives from its clusters in order to decide blocks. All threads share one.
pub(super) struct Prover<'a, const D: usize> {
    request: Request<'a, D>,
    /// One anchor for each cluster, in the clusters' order.
    anchors: Vec<Anchor<D>>,
    /// Its site number `i` is `anchors[i]`.
    lifted: LiftedDiagram<D>,
    /// The candidate witnesses.
    candidates: PointIndex<D>,
    /// For each candidate, its id in the request's index.
    candidate_ids: Vec<u32>,
}

impl<'a, const D: usize> Prover<'a, D> {
    /// Checks `clusters`, and makes their anchors, their candidates and the lifted diagram.
    pub(super) fn new(request: Request<'a, D>, clusters: &[Cluster<D>]) -> Result<Self, Error> {
        let Request { index, k, eps, structure } = request;
        check_clusters(clusters, index.len())?;
        let centers = memory::try_collect(clusters.iter().map(|cluster| cluster.center))?;
        let kth_hits = index.kth_nearest_batch(&centers, k, ANCHOR_EPS)?;
        let (mut anchors, mut candidates) =
            (memory::try_with_capacity(clusters.len())?, Vec::new());
        for (cluster, kth) in clusters.iter().zip(kth_hits) {
            let spacing = match structure {
                Structure::Diagram => {
                    cluster.members.len().min(k) as f64 * eps / CANDIDATES_TIMES_EPS
                }
                // A field needs no witnesses. One member of each cluster lets `expected_cells`
                // count clusters.
                Structure::Field => cluster.members.len() as f64,
            };
            let chosen = cluster.members.iter().step_by(spacing.round().max(1.0) as usize);
            let first = candidates.len();
            memory::try_reserve(&mut candidates, chosen.len())?;
            candidates.extend(chosen.filter_map(|&id| Some((id as u32, index.ball(id)?))));

            // The far rule's witness is the candidate that the smallest ball around the centre
            // holds.
            let extent = |ball: &Ball<D>| distance(&cluster.center, &ball.center) + ball.radius;
            let innermost =
                candidates[first..].iter().min_by(|(_, a), (_, b)| extent(a).total_cmp(&extent(b)));
            if let Some((id, witness)) = innermost {
                let code = if structure == Structure::Field { anchors.len() as u32 } else { *id };
                let radius = cluster.radius.max(kth.upper).max(extent(witness));
                anchors.push(Anchor::new(cluster.center, radius, code));
            }
        }
        let site = |anchor: &Anchor<D>| Site::new(anchor.center, anchor.radius.min(MAX_MAGNITUDE));
        let lifted = lifted_diagram(&memory::try_collect(anchors.iter().map(site))?)?;
        let candidate_ids = memory::try_collect(candidates.iter().map(|(id, _)| *id))?;
        let candidates =
            PointIndex::with_radii(candidates.iter().map(|(_, ball)| (ball.center, ball.radius)))?;
        Ok(Self { request, anchors, lifted, candidates, candidate_ids })
    }

    pub(super) fn request(&self) -> &Request<'a, D> {
        &self.request
    }

    pub(super) fn anchors(&self) -> &[Anchor<D>] {
        &self.anchors
    }

    pub(super) fn candidate_count(&self) -> usize {
        self.candidate_ids.len()
    }

    /// Runs all five steps. It stops the build as linear if k balls overlap at the block's centre,
    /// unless they are only points that coincide.
    pub(super) fn decide(&self, pending: &PendingBlock<D>) -> Result<Decision<D>, Stop> {
        let Some(bounds) = pending.bounds() else { return Ok(Decision::Empty) };
        match self.try_anchor(pending, &bounds)? {
            Some(decision) => Ok(decision),
            None => self.decide_by_search(pending, &bounds),
        }
    }

    /// Runs only steps 1 and 2, which need no search at the block's centre.
    pub(super) fn decide_by_anchor(
        &self,
        pending: &PendingBlock<D>,
    ) -> Result<Option<Decision<D>>, Error> {
        let Some(bounds) = pending.bounds() else { return Ok(Some(Decision::Empty)) };
        self.try_anchor(pending, &bounds)
    }

    fn try_anchor(
        &self,
        pending: &PendingBlock<D>,
        bounds: &Aabb<D>,
    ) -> Result<Option<Decision<D>>, Error> {
        let center = bounds.center();
        let Some(anchor) = self.anchor_at(&center) else { return Ok(None) };
        Ok(match anchor.far_coverage(&self.request, &pending.block, bounds)? {
            Some(FarCoverage::All) => Some(Decision::Far(anchor.code)),
            Some(FarCoverage::AllBut(hole)) => Some(Decision::FarWithHole(anchor.code, hole)),
            None => is_too_large(&self.request, bounds, 1.0, anchor.kth_upper_bound(&center))
                .then_some(Decision::Split(*pending)),
        })
    }

    /// Runs steps 3 to 5.
    fn decide_by_search(
        &self,
        pending: &PendingBlock<D>,
        bounds: &Aabb<D>,
    ) -> Result<Decision<D>, Stop> {
        let (Request { index, k, eps, structure }, center) = (self.request, bounds.center());
        if let Some(window) = pending.inherited_window
            && let Some(code) = self.answer_in(window, bounds)?
        {
            return Ok(Decision::Near(code, window));
        }
        let after_search = |kth, inherited_window| PendingBlock {
            last_search: Some((center, kth)),
            inherited_window,
            ..*pending
        };

        let (pending, rough) = match pending.inherited_bracket(&center) {
            Some(kth) if kth.lower > MIN_INHERITED_RATIO * kth.upper => (*pending, kth),
            _ => {
                let kth = index.kth_nearest(&center, k, ROUGH_BRACKET_SHARE * eps)?.bracket();
                (after_search(kth, None), kth)
            }
        };
        if rough.upper < NEGLIGIBLE {
            // A pile of points gives 0 in one place only, and the far rule serves all around a
            // pile.
            let beside = std::array::from_fn(|i| {
                center[i] + (bounds.max[i] - center[i]) / OVERLAP_PROBE_DIVISOR
            });
            if index.kth_nearest(&beside, k, eps)?.upper < NEGLIGIBLE {
                return Err(Stop::Linear(LinearReason::Overlap));
            }
        }
        if is_too_large(&self.request, bounds, 1.0, rough.lower.midpoint(rough.upper)) {
            return Ok(Decision::Split(pending));
        }

        let share = match structure {
            Structure::Diagram => DIAGRAM_TIGHT_BRACKET_SHARE,
            Structure::Field => FIELD_TIGHT_BRACKET_SHARE,
        };
        let hit = index.refine(&center, k, share * eps, rough)?;
        let window = Window::new(&self.request, bounds, hit.bracket());
        if let Some(code) = self.answer_in(window, bounds)? {
            return Ok(Decision::Near(code, window));
        }
        // The ball that the search found serves any block that is small enough, so splitting ends.
        let found_ball_serves = structure == Structure::Diagram
            && !is_too_large(&self.request, bounds, FOUND_BALL_SIZE_SHARE, hit.upper)
            && index.ball(hit.id).is_some_and(|ball| window.admits(bounds, &ball));
        Ok(if found_ball_serves {
            Decision::Near(hit.id as AnswerCode, window)
        } else {
            Decision::Split(after_search(hit.bracket(), Some(window)))
        })
    }

    /// A figure in rough proportion to the number of cells that a block will be cut into: the cells
    /// that its own anchor calls for, times the number of clusters in or near the block.
    pub(super) fn expected_cells(&self, pending: &PendingBlock<D>) -> Result<f64, Error> {
        let Some(bounds) = pending.bounds() else { return Ok(1.0) };
        let (center, diameter) = (bounds.center(), bounds.diameter());
        let upper = self.anchor_at(&center).map_or(0.0, |anchor| anchor.kth_upper_bound(&center));
        let cells_across = (diameter / upper).min(1.0) / self.request.eps;
        let candidates = self.candidates.count(&center, diameter, NEARBY_COUNT_DELTA)? as f64;
        let clusters = candidates * self.anchors.len() as f64 / self.candidate_count() as f64;
        Ok((1.0 + (0..D).map(|_| cells_across).product::<f64>()) * (1.0 + clusters))
    }

    fn anchor_at(&self, point: &[f64; D]) -> Option<&Anchor<D>> {
        self.lifted.locate(point).ok().map(|cell| &self.anchors[cell.site])
    }

    /// An answer for a whole block, given the intersection of the windows of its halves.
    pub(super) fn merged_answer(
        &self,
        block: &Block<D>,
        window: Window,
    ) -> Result<Option<AnswerCode>, Error> {
        valid_part(block).map_or(Ok(None), |bounds| self.answer_in(window, &bounds))
    }

    /// A candidate whose distance stays in `window` all over `bounds`, or for a field a number in
    /// it.
    fn answer_in(&self, window: Window, bounds: &Aabb<D>) -> Result<Option<AnswerCode>, Error> {
        Ok(match self.request.structure {
            Structure::Diagram => {
                let candidate = window.first_admitted(bounds, &self.candidates)?;
                candidate.map(|candidate| self.candidate_ids[candidate].into())
            }
            Structure::Field => window.round_value(self.request.eps).map(f64::to_bits),
        })
    }
}

/// The part of a block whose coordinates are small enough for a query.
fn valid_part<const D: usize>(block: &Block<D>) -> Option<Aabb<D>> {
    block.bounds().intersection(&Aabb { min: [-MAX_MAGNITUDE; D], max: [MAX_MAGNITUDE; D] })
}

/// Refuses clusters that are unusable for an index of `n` balls.
fn check_clusters<const D: usize>(clusters: &[Cluster<D>], n: usize) -> Result<(), Error> {
    for (cluster, Cluster { center, radius, members, .. }) in clusters.iter().enumerate() {
        let defect = if NumberFault::check_point(center).is_err() {
            "has a centre that is not finite, or past 1e150"
        } else if !(0.0..=MAX_DISTANCE).contains(radius) {
            "has a radius that is negative, not finite, or far past 1e150"
        } else if members.is_empty() {
            "has no members"
        } else if members.iter().any(|&id| id >= n) {
            "has a member that is not in the index"
        } else {
            continue;
        };
        return Err(Error::Cluster { cluster, defect });
    }
    if clusters.is_empty() { Err(Error::NoClusters) } else { Ok(()) }
}
