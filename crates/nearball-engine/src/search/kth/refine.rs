//! The refinement loop, which points and balls share.
//!
//! Each round narrows the bracket, drops what falls outside, and opens the subtrees that keep it
//! wide, so only a thin shell around the k-th distance is ever opened.

use super::Request;
use super::narrow::Missed;
use super::planner::{Aim, Planner, first_plan};
use super::start::Start;
use crate::answer::{Bracket, Hit};
use crate::search::frontier::{Frontier, KEY, LOW, Open, Plan};
use crate::tree::View;

impl<const D: usize> View<'_, D> {
    pub(super) fn kth_by_refining(
        &self,
        request: Request<'_, D>,
        hint: Option<Bracket>,
        frontier: &mut Frontier,
    ) -> Hit {
        let mut hinted = hint.map(|Bracket { lower, upper }| {
            let (lower, upper) =
                (self.measure.key_at_least(lower), self.measure.key_at_most(upper));
            let lower = lower.min(upper);
            Start { lower, guess: upper, upper, is_hint: true, covering: None }
        });
        // Only a hint can miss, so this runs twice at most.
        loop {
            let start = hinted
                .take()
                .unwrap_or_else(|| self.start(request, f64::INFINITY, &mut frontier.work));
            if let Ok(hit) = self.refine(request, start, frontier) {
                return hit;
            }
        }
    }

    /// Real weights round differently from one round to the next, so a search can miss where the
    /// weight up to an end of its bracket is within rounding of k. The last item up to there is then
    /// right for that weight.
    pub(super) fn kth_by_weight(&self, request: Request<'_, D>, frontier: &mut Frontier) -> Hit {
        let Request { query, k, .. } = request;
        let start = self.start(request, f64::INFINITY, &mut frontier.work);
        if let Ok(hit) = self.refine(request, start, frontier) {
            // Its bracket may have closed in on the gap beside the item, for the same reason.
            let kth = Bracket::new(hit.lower.min(hit.distance), hit.upper.max(hit.distance));
            return Hit::new(hit.id, hit.distance, kth);
        }
        let is_passed = frontier.below.value() >= k;
        frontier.reset(0.0, if is_passed { frontier.lower.next_down() } else { frontier.upper });
        self.isa.run(Open::from_root(self, query, frontier, Plan::ALL_BUT_PILES));
        let keys = frontier.items.column(KEY).iter().chain(frontier.groups.column(LOW));
        let last = self.measure.distance_of(keys.copied().fold(0.0, f64::max));
        // Every item of a pile has the pile's key, so there is a witness.
        let (position, _) = self.witness(query, last..=last, frontier).unwrap_or_default();
        Hit::new(self.id(position), last, Bracket::new(last, last))
    }

    fn refine(
        &self,
        request: Request<'_, D>,
        start: Start,
        frontier: &mut Frontier,
    ) -> Result<Hit, Missed> {
        let Request { query, k, eps } = request;
        if let Some(hit) = start.covering.and_then(|link| self.any_covering(query, link, frontier))
        {
            return Ok(hit);
        }
        let mut planner = Planner::new(self.measure.key_ratio((1.0 + eps) / (1.0 - eps)));
        let mut aim = Aim::at(start.guess);
        frontier.reset(start.lower, start.upper);
        let plan = first_plan(start.lower, start.guess, self.items_in(k));
        self.isa.run(Open::from_root(self, query, frontier, plan).until_inside(k));
        loop {
            if let Some(hit) = self.select_among_few(request, frontier)? {
                return Ok(hit);
            }
            let likely = frontier.narrow(self.isa, k, aim)?;
            let kth = Bracket::new(
                self.measure.distance_of(frontier.lower),
                self.measure.distance_of(frontier.upper),
            );
            let valid = (1.0 - eps) * kth.upper..=(1.0 + eps) * kth.lower;
            if !valid.is_empty()
                && (!start.is_hint || frontier.is_proved(self.isa, k))
                && let Some((position, distance)) = self.witness(query, valid, frontier)
            {
                return Ok(Hit::new(self.id(position), distance, kth));
            }
            let round = planner.next(frontier.lower, likely, frontier.upper);
            aim = round.aim;
            self.play(query, k, [round.frontier, round.deeper], frontier);
        }
    }

    /// Drops what lies outside a bracket that was just narrowed. The first plan opens subtrees on the
    /// frontier, and the second their children.
    pub(super) fn play(&self, query: &[f64; D], k: f64, plans: [Plan; 2], frontier: &mut Frontier) {
        frontier.sift(self.isa, plans[0]);
        if frontier.queue.len() > 0 {
            self.isa.run(Open::queued(self, query, frontier, plans[1]).until_inside(k));
        }
    }
}
