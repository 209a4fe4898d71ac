//! The loop of the k-th search, which a single item and a list share.
//!
//! Each round narrows the bracket, takes off the frontier what falls outside, and opens the subtrees
//! that keep the bracket wide. A [`Goal`] says when to stop, and what the answer is.
//!
//! **Why the rounds end.** A round that grows the ball from below moves an end of the bracket by a fixed
//! factor, so those rounds end. In the others, the two ends that the frontier's bounds give are no farther apart than its
//! widest subtree, and the bisection comes close to them. If a round fails to shrink the bracket by a
//! tenth, the next opens every subtree that is wider than half of it. So the bracket keeps shrinking, until
//! only single items and piles are left in it. Their keys are exact, so it then closes on the k-th, and
//! that ends the search even at ε = 0.

use super::narrow::{Missed, Narrowed};
use super::planner::{Aim, MAX_WAITING_ON_GUESS, Planner, cautious_plan, first_plan};
use super::start::Start;
use crate::search::frontier::{Frontier, Opener};
use crate::search::key_range::KeyRange;
use crate::search::workspace::Workspace;

/// What the rounds are run for. It is asked twice in each round, and an answer ends them.
pub(super) trait Goal {
    type Output;

    /// Whether the items under the bracket stay on the frontier, or are only counted.
    const KEEPS_NEARER_ITEMS: bool;

    /// The answer, if the frontier that has just been opened gives one.
    fn after_opening(
        &self,
        frontier: &Frontier,
        bracket: KeyRange,
    ) -> Result<Option<Self::Output>, Missed>;

    /// The answer, if the bracket that has just been narrowed gives one. Any nodes and leaves that this
    /// opens are added to `work`.
    fn after_narrowing(
        &self,
        frontier: &Frontier,
        bracket: KeyRange,
        work: &mut u64,
    ) -> Option<Self::Output>;
}

/// Closes in on the `k`-th key from `start`, until `goal` has its answer. The rounds aim at a bracket
/// whose ends are within `key_ratio` of each other.
#[inline]
pub(super) fn run<G: Goal, const D: usize>(
    opener: Opener<'_, D>,
    k: f64,
    start: &Start,
    key_ratio: f64,
    goal: G,
    workspace: &mut Workspace,
) -> Result<G::Output, Missed> {
    let mut planner = Planner::new::<D>(opener.view.measure, key_ratio);
    let (mut bracket, mut aim) = (first_round(opener, k, start, workspace), Aim::at(start.guess));
    loop {
        let Workspace { frontier, work, .. } = &mut *workspace;
        if let Some(answer) = goal.after_opening(frontier, bracket)? {
            return Ok(answer);
        }
        let Narrowed { bracket: narrowed, likely } =
            frontier.narrow(opener.view.isa, bracket, k, aim)?;
        if let Some(answer) = goal.after_narrowing(frontier, narrowed, work) {
            return Ok(answer);
        }
        let round = planner.next(narrowed, likely);
        let kept = if G::KEEPS_NEARER_ITEMS { KeyRange::up_to(narrowed.high) } else { narrowed };
        let left = opener.sift_and_open(kept, [round.on_frontier, round.deeper], workspace);
        (bracket, aim) = (KeyRange { low: left.clamp(narrowed.low), high: left.high }, round.aim);
    }
}

/// Fills the frontier as far as the guess, unless that opens too much. Gives the bracket.
#[inline]
fn first_round<const D: usize>(
    opener: Opener<'_, D>,
    k: f64,
    &Start { bracket, guess, .. }: &Start,
    workspace: &mut Workspace,
) -> KeyRange {
    let plan = first_plan(bracket.low, guess, opener.view.items_in(k));
    let max_waiting = if guess > bracket.low { MAX_WAITING_ON_GUESS } else { usize::MAX };
    opener.try_open_from_root(bracket, plan, max_waiting, workspace).unwrap_or_else(|| {
        opener.open_from_root(bracket, cautious_plan(bracket.low, guess), workspace)
    })
}
