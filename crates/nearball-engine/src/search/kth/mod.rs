//! The k-th nearest item, without a list of k.
//!
//! Up to k = 16, and without weights, the depth-first search in [`nearest`] is quicker. Otherwise the
//! search keeps a *bracket*, a range of keys that holds the k-th, and a [frontier](super::frontier) of
//! the closed subtrees and single items that meet it. Items under the bracket are only counted, and
//! those above it are dropped, so only a thin shell around the k-th distance is ever opened.
//!
//! | step | takes | gives |
//! |---|---|---|
//! | [`start`] | the query | a loose bracket, and a guess at the k-th key |
//! | `open_from_root` | those | the first frontier |
//! | [`narrow`] | the frontier and the bracket | a tighter bracket, and the likeliest k-th key |
//! | [`witness`] | the frontier and the bracket | an item that the bracket proves valid, if it finds one |
//! | [`planner`] | the bracket | the subtrees to open next |
//! | `sift_and_open` | the frontier, the bracket and that plan | the next frontier |
//!
//! [`rounds`] repeats the last four until there is an answer. Only `open_from_root` and
//! `sift_and_open` change the frontier; the other steps read it. A list of the k nearest runs the same rounds with another goal, in [`candidates`].

mod candidates;
mod narrow;
mod planner;
mod rounds;
mod start;
mod witness;

use super::frontier::{Frontier, KEY, LOW, Opener, Plan};
use super::key_range::KeyRange;
use super::nearest;
use super::workspace::{Workspace, with_workspace};
use crate::answer::{Bracket, Hit};
use crate::tree::View;
use narrow::Missed;
use rounds::Goal;
use start::Start;

/// A k-th query.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a, const D: usize> {
    /// The point that distances are measured from.
    pub query: &'a [f64; D],
    /// The rank, from 1 to the number of items; or the weight to reach, above 0.
    pub k: f64,
    /// The relative error allowed, from 0 to below 1.
    pub eps: f64,
}

impl<const D: usize> View<'_, D> {
    /// Answers a k-th query. A `hint` that misses the k-th distance costs time, and changes no
    /// promise.
    pub fn kth(&self, request: Request<'_, D>, hint: Option<Bracket>) -> Hit {
        let Request { query, k, eps } = request;
        with_workspace(|workspace| match self.weights {
            Some(weights) => {
                self.kth_by_weight(Request { k: weights.target_sum(k), ..request }, workspace)
            }
            None if k <= nearest::MAX_K as f64 => {
                self.kth_depth_first(query, k as usize, eps, workspace)
            }
            None => self.kth_by_rank(request, hint, workspace),
        })
    }

    fn kth_by_rank(
        &self,
        request: Request<'_, D>,
        hint: Option<Bracket>,
        workspace: &mut Workspace,
    ) -> Hit {
        let mut hinted = hint.map(|hint| Start::from_hint(self.measure, hint));
        // Counts are exact, so here only a hint can miss the k-th key, and this runs twice at most.
        loop {
            let start = hinted
                .take()
                .unwrap_or_else(|| self.start(request, f64::INFINITY, &mut workspace.work));
            if let Ok(hit) = self.refine(request, start, workspace) {
                return hit;
            }
        }
    }

    /// The same with weights, whose sums round differently from one round to the next.
    ///
    /// If the weight up to one end of the bracket is within rounding of k, one round may put the k-th key
    /// inside that end, and the next outside. The search then misses, though it had no hint. The farthest
    /// item up to that end is the exact answer for a k within rounding of the one asked, which is all that
    /// is promised.
    fn kth_by_weight(&self, request: Request<'_, D>, workspace: &mut Workspace) -> Hit {
        let Request { query, k, .. } = request;
        let start = self.start(request, f64::INFINITY, &mut workspace.work);
        match self.refine(request, start, workspace) {
            Ok(hit) => {
                // Rounding may also have left the bracket just beside the item, so widen it to that.
                let kth = Bracket::new(hit.lower.min(hit.distance), hit.upper.max(hit.distance));
                Hit::new(hit.id, hit.distance, kth)
            }
            Err(Missed { bracket }) => {
                let is_below = workspace.frontier.below.value() >= k;
                let end = if is_below { bracket.low.next_down() } else { bracket.high };
                self.last_up_to(query, end, workspace)
            }
        }
    }

    /// The item with the greatest key up to `end`.
    fn last_up_to(&self, query: &[f64; D], end: f64, workspace: &mut Workspace) -> Hit {
        let opener = Opener { view: self, query, enough_at_zero: f64::INFINITY };
        let range = opener.open_from_root(KeyRange::up_to(end), Plan::ALL_BUT_PILES, workspace);
        let Workspace { frontier, work, .. } = workspace;
        let keys = frontier.items.column(KEY).iter().chain(frontier.subtrees.column(LOW));
        let last = self.measure.distance_of(keys.copied().fold(0.0, f64::max));
        let valid = KeyRange::of_distances(self.measure, last, last);
        // Every item of a pile has the pile's key, so there is a witness.
        let witness = self.witness(query, valid, range, frontier, work).unwrap_or_default();
        Hit::new(self.id(witness.position), last, Bracket::new(last, last))
    }

    /// Runs the rounds from `start` until they prove an item valid.
    fn refine(
        &self,
        request: Request<'_, D>,
        start: Start,
        workspace: &mut Workspace,
    ) -> Result<Hit, Missed> {
        let Request { query, k, eps } = request;
        let at_zero = |link| self.any_at_zero(query, link, &mut workspace.work);
        if let Some(hit) = start.all_at_zero.and_then(at_zero) {
            return Ok(hit);
        }
        let goal = ValidItem { view: self, request, is_hint: start.is_hint };
        let key_ratio = self.measure.key_ratio((1.0 + eps) / (1.0 - eps));
        let opener = Opener { view: self, query, enough_at_zero: k };
        rounds::run(opener, k, &start, key_ratio, goal, workspace)
    }
}

/// The goal of a k-th query: an item within `1 ± eps` of every distance in the bracket.
struct ValidItem<'a, const D: usize> {
    view: &'a View<'a, D>,
    request: Request<'a, D>,
    /// Whether the bracket began as the caller's hint, and so has yet to be proved.
    is_hint: bool,
}

impl<const D: usize> Goal for ValidItem<'_, D> {
    type Output = Hit;

    const KEEPS_NEARER_ITEMS: bool = false;

    #[inline]
    fn after_opening(&self, frontier: &Frontier, bracket: KeyRange) -> Result<Option<Hit>, Missed> {
        self.view.select_among_few(self.request.k, frontier, bracket)
    }

    #[inline]
    fn after_narrowing(
        &self,
        frontier: &Frontier,
        bracket: KeyRange,
        work: &mut u64,
    ) -> Option<Hit> {
        let Self { view, request: Request { query, k, eps }, is_hint } = *self;
        let kth = bracket.to_distances(view.measure);
        let (nearest, farthest) = ((1.0 - eps) * kth.upper, (1.0 + eps) * kth.lower);
        if nearest > farthest || (is_hint && !frontier.proves(view.isa, bracket, k)) {
            return None;
        }
        let valid = KeyRange::of_distances(view.measure, nearest, farthest);
        let witness = view.witness(query, valid, bracket, frontier, work)?;
        Some(Hit::new(view.id(witness.position), view.measure.distance_of(witness.key), kth))
    }
}
