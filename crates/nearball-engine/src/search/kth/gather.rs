//! The k nearest items for a list: the rounds of the k-th search, but nothing below the bracket is
//! dropped, and they end once few enough items are left above it.

use super::Request;
use super::planner::{Aim, Planner, first_plan};
use crate::search::frontier::{Frontier, Open, Plan};
use crate::tree::View;

impl<const D: usize> View<'_, D> {
    /// Leaves in the frontier the `k` nearest items with keys up to `limit`, and some beyond the k-th.
    /// Its subtrees are then all piles.
    pub(in crate::search) fn gather_many(
        &self,
        query: &[f64; D],
        k: usize,
        limit: f64,
        frontier: &mut Frontier,
    ) {
        if limit < 0.0 {
            return frontier.reset(0.0, 0.0);
        }
        // Ordering so many more items costs less than a round.
        let (k, most) = (k as f64, (k + k / 8 + 16) as f64);
        let start = self.start(Request { query, k, eps: 0.0 }, limit, &mut frontier.work);
        let guess = start.guess.min(limit);
        frontier.reset(0.0, start.upper.min(limit));
        self.isa
            .run(Open::from_root(self, query, frontier, first_plan(0.0, guess, k)).until_inside(k));
        let (mut planner, mut aim, mut lower) = (Planner::new(1.0), Aim::at(guess), 0.0_f64);
        while lower < frontier.upper && frontier.at_most(self.isa) > most {
            frontier.lower = lower.max(frontier.lower).min(frontier.upper);
            // The bracket holds the k-th key, since more than k items may be in it.
            let Ok(likely) = frontier.narrow(self.isa, k, aim) else { break };
            lower = frontier.lower;
            if frontier.at_most(self.isa) <= most {
                break;
            }
            let round = planner.next(lower, likely, frontier.upper);
            (aim, frontier.lower) = (round.aim, 0.0);
            self.play(query, k, [round.frontier, round.deeper], frontier);
        }
        frontier.lower = 0.0;
        frontier.pad();
        self.play(query, k, [Plan::ALL_BUT_PILES; 2], frontier);
    }
}
