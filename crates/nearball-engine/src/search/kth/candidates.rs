//! The candidates for a list of the k nearest, above the k of a depth-first search.
//!
//! These are the [`rounds`] of the k-th search, but the items under the bracket stay on the frontier,
//! and the rounds end as soon as not many more than k items are left.

use super::Request;
use super::narrow::Missed;
use super::rounds::{self, Goal};
use super::start::Start;
use crate::lanes::Isa;
use crate::search::frontier::{Frontier, Opener, Plan};
use crate::search::key_range::KeyRange;
use crate::search::workspace::Workspace;
use crate::tree::View;

/// The rounds end with up to `k / SURPLUS_DIVISOR + SURPLUS_ITEMS` items too many, since sorting those
/// costs about as much as one more round. The `lists` rows of the benchmark show other values.
const SURPLUS_DIVISOR: usize = 8;
const SURPLUS_ITEMS: usize = 16;

impl<const D: usize> View<'_, D> {
    /// Leaves on the frontier the `k` nearest items with keys up to `limit`, and some beyond the k-th.
    /// All of its subtrees are then piles. Gives the greatest key that it may hold.
    pub(in crate::search) fn candidates_by_rounds(
        &self,
        query: &[f64; D],
        k: usize,
        limit: f64,
        workspace: &mut Workspace,
    ) -> f64 {
        if limit < 0.0 {
            workspace.frontier.clear();
            return 0.0;
        }
        let most = (k + k / SURPLUS_DIVISOR + SURPLUS_ITEMS) as f64;
        let (k, goal) = (k as f64, FewCandidates { isa: self.isa, most });
        let loose = self.start(Request { query, k, eps: 0.0 }, limit, &mut workspace.work);
        let start = Start {
            bracket: KeyRange::up_to(loose.bracket.high.min(limit)),
            guess: loose.guess.min(limit),
            ..loose
        };
        let opener = Opener { view: self, query, enough_at_zero: k };
        // A miss means that fewer than k items are within the limit, and then all of them are wanted.
        let high = rounds::run(opener, k, &start, 1.0, goal, workspace)
            .unwrap_or_else(|Missed { bracket }| bracket.high);
        opener.sift_and_open(KeyRange::up_to(high), [Plan::ALL_BUT_PILES; 2], workspace).high
    }
}

/// The goal of a list: a key that has at least k items up to it, and at `most` this number of them,
/// unless ties at the k-th key make that impossible.
struct FewCandidates {
    isa: Isa,
    most: f64,
}

impl FewCandidates {
    fn high_end_if_few(&self, frontier: &Frontier, bracket: KeyRange) -> Option<f64> {
        (frontier.most_up_to(self.isa, bracket.high) <= self.most).then_some(bracket.high)
    }
}

impl Goal for FewCandidates {
    type Output = f64;

    const KEEPS_NEARER_ITEMS: bool = true;

    fn after_opening(&self, frontier: &Frontier, bracket: KeyRange) -> Result<Option<f64>, Missed> {
        let is_closed = bracket.low >= bracket.high;
        Ok(if is_closed { Some(bracket.high) } else { self.high_end_if_few(frontier, bracket) })
    }

    fn after_narrowing(&self, frontier: &Frontier, bracket: KeyRange, _: &mut u64) -> Option<f64> {
        self.high_end_if_few(frontier, bracket)
    }
}
