//! Decides one block: the stages propose, and the index certifies (Section 6.2).
//!
//! The lifted diagram names the block's anchor cluster. The anchor bounds the k-th distance from
//! above (Lemma 6.1), which lays the exponential grids without a search, and it is the clump of the
//! far rule. The clusters' members are the candidate witnesses. No proof rests on any of them.

use nearball_avd::{LiftedDiagram, Site};
use nearball_engine::room::{Gather, Grow};
use nearball_points::PointIndex;
use nearball_quadtree::{Aabb, Cell, MAX_MAGNITUDE, NumberFault, Shape, distance};
use nearball_search::{Ball, Bracket, Cluster, Hit};

use super::far::{Anchor, Reach};
use super::lift::lift;
use super::near::{Window, is_too_large};
use super::{Job, NEGLIGIBLE};
use crate::block::Block;
use crate::error::Error;
use crate::summary::Product;

/// The candidate witnesses of a cluster, times ε. More make cells larger, and fewer of them shared.
pub(super) const CANDIDATES: f64 = 8.0;
/// The share of ε that the bracket at a block's centre may use up, in a diagram and in a field.
const BRACKET_SHARE: f64 = 0.05;
const FIELD_BRACKET_SHARE: f64 = 0.15;

/// A block that waits for its verdict.
#[derive(Clone, Copy, Debug)]
pub(super) struct Case<const D: usize> {
    pub(super) block: Block<D>,
    /// Whether the block holds any `f64` point.
    exists: bool,
    /// A point of an ancestor, and a bracket on its k-th distance. It steers, and proves nothing.
    known: Option<([f64; D], Bracket)>,
    /// The window of a whole ancestor, which may be enough for this smaller block.
    window: Option<Window>,
}

impl<const D: usize> Case<D> {
    pub(super) const ROOT: Self = Self::whole(Cell::ROOT);

    const fn whole(cube: Cell<D>) -> Self {
        Self { block: Block::whole(cube), exists: true, known: None, window: None }
    }

    fn halves(&self) -> [Self; 2] {
        let half = |half: Option<_>| Self {
            block: half.unwrap_or(self.block),
            exists: half.is_some(),
            ..*self
        };
        self.block.halves().map(half)
    }

    /// The part of the block in which queries are accepted.
    fn bounds(&self) -> Option<Aabb<D>> {
        valid_part(&self.block).filter(|_| self.exists)
    }

    fn bracket_at(&self, point: &[f64; D]) -> Option<Bracket> {
        let (from, kth) = self.known?;
        let moved = distance(&from, point);
        Some(Bracket::new((kth.lower - moved).max(0.0), kth.upper + moved))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Verdict<const D: usize> {
    /// Halve this case, which is the one judged with what was learnt.
    Split(Case<D>),
    /// With a witness's id in a diagram, and the bits of a distance in a field.
    Near(u64, Window),
    Far(u32),
    FarAround(u32, Cell<D>),
    /// No valid query lies here.
    Void,
}

impl<const D: usize> Verdict<D> {
    /// The cases that the verdict leaves open, in order.
    pub(super) fn cases(self) -> impl DoubleEndedIterator<Item = Case<D>> {
        let cases = match self {
            Self::Split(case) => case.halves().map(Some),
            Self::FarAround(_, hole) => [Some(Case::whole(hole)), None],
            Self::Near(..) | Self::Far(_) | Self::Void => [None, None],
        };
        cases.into_iter().flatten()
    }
}

/// The k-th distance is 0 all over some region, so no diagram has cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overlap;

pub(super) struct Judge<'a, const D: usize> {
    job: Job<'a, D>,
    anchors: Vec<Anchor<D>>,
    lifted: LiftedDiagram<D>,
    /// The candidate witnesses, and their ids in the input.
    pool: PointIndex<D>,
    pool_ids: Vec<u32>,
}

impl<'a, const D: usize> Judge<'a, D> {
    pub(super) fn new(job: Job<'a, D>, clusters: &[Cluster<D>]) -> Result<Self, Error> {
        check(clusters, job.index.len())?;
        let centers = clusters.iter().map(|cluster| cluster.center).gather();
        let kths = job.index.kth_nearest_batch(&centers, job.k, 0.05)?;
        let (mut anchors, mut pool) = (Vec::new(), Vec::new());
        for (cluster, kth) in clusters.iter().zip(kths) {
            // A field has no witnesses, and keeps one member only to count the clusters by.
            let step = match job.product {
                Product::Diagram => cluster.members.len().min(job.k) as f64 * job.eps / CANDIDATES,
                Product::Field => cluster.members.len() as f64,
            };
            let first = pool.len();
            let chosen = cluster.members.iter().step_by(step.round().max(1.0) as usize);
            pool.put_all(chosen.filter_map(|&id| Some((id as u32, job.index.ball(id)?))));

            let reach = |ball: &Ball<D>| distance(&cluster.center, &ball.center) + ball.radius;
            let innermost = pool[first..].iter().min_by(|a, b| reach(&a.1).total_cmp(&reach(&b.1)));
            let number = anchors.len() as u32;
            anchors.put_all(innermost.map(|(id, witness)| {
                let label = if job.product == Product::Field { number } else { *id };
                Anchor::new(
                    cluster.center,
                    cluster.radius.max(kth.upper).max(reach(witness)),
                    label,
                )
            }));
        }
        let site = |anchor: &Anchor<D>| Site::new(anchor.center, anchor.radius.min(MAX_MAGNITUDE));
        let lifted = lift(&anchors.iter().map(site).gather())?;
        let pool_ids = pool.iter().map(|candidate| candidate.0).gather();
        let pool = PointIndex::with_radii(pool.iter().map(|(_, ball)| (ball.center, ball.radius)))?;
        Ok(Self { job, anchors, lifted, pool, pool_ids })
    }

    pub(super) fn job(&self) -> &Job<'a, D> {
        &self.job
    }

    pub(super) fn anchors(&self) -> impl Iterator<Item = &Anchor<D>> {
        self.anchors.iter()
    }

    pub(super) fn candidates(&self) -> usize {
        self.pool_ids.len()
    }

    pub(super) fn decide(&self, case: &Case<D>) -> Result<Verdict<D>, Overlap> {
        let Some(bounds) = case.bounds() else { return Ok(Verdict::Void) };
        self.ask_anchor(case, &bounds).map_or_else(|| self.decide_by_search(case, &bounds), Ok)
    }

    /// The verdict, where it needs no search at the block's centre.
    pub(super) fn decide_by_anchor(&self, case: &Case<D>) -> Option<Verdict<D>> {
        case.bounds().map_or(Some(Verdict::Void), |bounds| self.ask_anchor(case, &bounds))
    }

    fn ask_anchor(&self, case: &Case<D>, bounds: &Aabb<D>) -> Option<Verdict<D>> {
        let center = bounds.center();
        let anchor = self.anchor(&center)?;
        match anchor.reach(&self.job, &case.block, bounds) {
            Some(Reach::All) => return Some(Verdict::Far(anchor.label)),
            Some(Reach::AllBut(hole)) => return Some(Verdict::FarAround(anchor.label, hole)),
            None => {}
        }
        is_too_large(&self.job, bounds, 1.0, anchor.upper_bound(&center))
            .then_some(Verdict::Split(*case))
    }

    fn decide_by_search(&self, case: &Case<D>, bounds: &Aabb<D>) -> Result<Verdict<D>, Overlap> {
        let (Job { index, eps, product, .. }, center) = (self.job, bounds.center());
        let near = |window| self.answer(bounds, window).map(|label| Verdict::Near(label, window));
        if let Some(verdict) = case.window.and_then(near) {
            return Ok(verdict);
        }
        let knowing = |kth| Case { known: Some((center, kth)), window: None, ..*case };

        // A rough bracket is enough to tell that a block is too large.
        let (case, rough) = match case.bracket_at(&center).filter(|kth| kth.lower > 0.4 * kth.upper)
        {
            Some(kth) => (*case, kth),
            None => {
                let kth = self.search(&center, None, 0.5 * eps).bracket();
                (knowing(kth), kth)
            }
        };
        if rough.upper < NEGLIGIBLE {
            // Coincident points give 0 in one place only, and the far rule handles those.
            let beside = std::array::from_fn(|i| center[i] + (bounds.max[i] - center[i]) / 777.0);
            if self.search(&beside, None, eps).upper < NEGLIGIBLE {
                return Err(Overlap);
            }
        }
        if is_too_large(&self.job, bounds, 1.0, rough.lower.midpoint(rough.upper)) {
            return Ok(Verdict::Split(case));
        }

        let share = if product == Product::Field { FIELD_BRACKET_SHARE } else { BRACKET_SHARE };
        let hit = self.search(&center, Some(rough), share * eps);
        let window = Window::new(&self.job, bounds, hit.bracket());
        // The search's own ball serves no other cell, so it is worth its bytes only where the
        // candidates have failed for a while. It always serves a small enough cell.
        let own = || {
            let serves = product == Product::Diagram
                && !is_too_large(&self.job, bounds, 0.3, hit.upper)
                && window.admits(bounds, &index.ball(hit.id)?);
            serves.then_some(Verdict::Near(hit.id as u64, window))
        };
        let split = Verdict::Split(Case { window: Some(window), ..knowing(hit.bracket()) });
        Ok(near(window).or_else(own).unwrap_or(split))
    }

    fn search(&self, query: &[f64; D], start: Option<Bracket>, eps: f64) -> Hit {
        let Job { index, k, .. } = self.job;
        let hit = match start {
            Some(start) => index.refine(query, k, eps, start),
            None => index.kth_nearest(query, k, eps),
        };
        // The arguments are valid. If they were not, this hit would prove nothing.
        hit.unwrap_or_default()
    }

    /// A figure in rough proportion to the number of cells that a block will end in.
    pub(super) fn prospects(&self, case: &Case<D>) -> f64 {
        let Some(bounds) = case.bounds() else { return 1.0 };
        let (center, diameter) = (bounds.center(), bounds.diameter());
        let upper = self.anchor(&center).map_or(0.0, |anchor| anchor.upper_bound(&center));
        let across = (diameter / upper).min(1.0) / self.job.eps;
        let nearby = self.pool.count(&center, diameter, 0.5).unwrap_or(0) as f64;
        let clusters = nearby * self.anchors.len() as f64 / self.candidates() as f64;
        (1.0 + (0..D).map(|_| across).product::<f64>()) * (1.0 + clusters)
    }

    fn anchor(&self, point: &[f64; D]) -> Option<&Anchor<D>> {
        self.lifted.locate(point).ok().map(|cell| &self.anchors[cell.site])
    }

    /// An answer for a whole block, given the window that its halves share.
    pub(super) fn merge(&self, block: &Block<D>, window: Window) -> Option<u64> {
        self.answer(&valid_part(block)?, window)
    }

    /// A witness or a distance that stays in `window` all over `bounds`.
    fn answer(&self, bounds: &Aabb<D>, window: Window) -> Option<u64> {
        match self.job.product {
            Product::Diagram => {
                window.first_admitted(bounds, &self.pool).map(|at| self.pool_ids[at].into())
            }
            Product::Field => window.value(self.job.eps).map(f64::to_bits),
        }
    }
}

/// The part of a block in which queries are accepted.
fn valid_part<const D: usize>(block: &Block<D>) -> Option<Aabb<D>> {
    block.bounds().intersection(&Aabb { min: [-MAX_MAGNITUDE; D], max: [MAX_MAGNITUDE; D] })
}

fn check<const D: usize>(clusters: &[Cluster<D>], n: usize) -> Result<(), Error> {
    for (cluster, Cluster { center, radius, members, .. }) in clusters.iter().enumerate() {
        let defect = if NumberFault::check_point(center).is_err() {
            "has a centre that is not finite, or past 1e150"
        } else if !(0.0..=1e152).contains(radius) {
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
