//! Decides which subtrees each round opens. This sets the speed, and never the truth of an answer.
//!
//! The constants come from sweeps over k and ε on even and uneven sets in two and three
//! dimensions. The cost is flat around them.

use crate::search::frontier::{LowerZone, Plan, UpperZone};

/// Up to so many items, the first round goes straight down to the leaves: a round costs more than it saves.
const SMALL_K: f64 = 200.0;

/// The plan of the first round, for a k-th key from `lower` on that is probably under `guess`.
pub(super) fn first_plan(lower: f64, guess: f64, items: f64) -> Plan {
    let share = if items <= SMALL_K { 0.3 } else { 1.5 };
    Plan::up_to(guess, share * (guess - lower))
}

/// The bracket that a round hopes to prove, around the likeliest k-th key.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aim {
    pub(super) from: f64,
    pub(super) likely: f64,
    pub(super) to: f64,
}

impl Aim {
    /// No bracket in particular.
    pub(super) fn at(likely: f64) -> Self {
        Self { from: likely, likely, to: likely }
    }
}

/// What a round does.
pub(super) struct Round {
    /// For the subtrees on the frontier.
    pub(super) frontier: Plan,
    /// For the children that opening those reveals.
    pub(super) deeper: Plan,
    pub(super) aim: Aim,
}

/// Plans the rounds after the first.
pub(super) struct Planner {
    /// Half the width of the bracket to aim for, as a share of its middle.
    half_goal: f64,
    last_width: f64,
}

impl Planner {
    /// A planner for a search that may end once `upper <= ratio * lower`.
    pub(super) fn new(ratio: f64) -> Self {
        // Short of the full width, which would leave no window for a witness.
        Self { half_goal: 0.85 * (ratio - 1.0) / (ratio + 1.0), last_width: f64::INFINITY }
    }

    /// The round for a k-th key from `lower` to `upper`.
    pub(super) fn next(&mut self, lower: f64, likely: f64, upper: f64) -> Round {
        let width = upper - lower;
        if width >= 0.9 * std::mem::replace(&mut self.last_width, width) {
            // Aiming stalled. The bracket is no wider than the widest subtree, so this halves it,
            // and the loop ends.
            let plan = Plan::up_to(f64::INFINITY, (0.5 * width).next_down().max(0.0));
            return Round { frontier: plan, deeper: plan, aim: Aim::at(likely) };
        }
        // Only the subtrees that straddle an end of the goal stand in its way.
        let middle = likely.min(upper / (1.0 + self.half_goal));
        let half = (self.half_goal * middle).min(0.4 * width);
        let center = middle.max(lower + half).min(upper - half);
        let (from, to) = (center - half, center + half);
        // Near the goal, it is enough to open those that barely cross an end, as most of their
        // items then turn out to be on its inner side.
        let depth = if to - from < 0.15 * width { 1e3 } else { 2.0 };
        let plan = |share: f64| Plan {
            max_width: share * width,
            lower: LowerZone { floor: from - depth * (from - lower), end: from, passed: from },
            upper: UpperZone { end: to, ceiling: to + depth * (upper - to) },
        };
        // A bracket that is at the goal already lacks only a witness, so it should get all the tighter.
        let aim = if half < 0.4 * width { Aim { from, likely, to } } else { Aim::at(likely) };
        Round { frontier: plan(0.3), deeper: plan(0.8), aim }
    }
}
