//! Decides which subtrees each round opens. This sets the speed, and never the truth of an answer.
//!
//! A round aims at a bracket around the likeliest k-th key, as wide as ε allows. Only the subtrees that
//! straddle an end of that aim stand in its way, so only those are opened.
//!
//! The likeliest key comes from the boxes on the frontier, and is far too high while those are long or
//! have many dimensions. Opening everything up to it could then cost nearly as much as a scan. So a round
//! never looks much beyond the bracket's low end, which is proved: until the likeliest key is near that,
//! the rounds *grow* a ball from below.
//!
//! The constants come from a search, one at a time, for the least cost in visits, rounds and rows of the
//! frontier. It covered k from 24 to 20,000 and ε from 0 to 0.25, on uniform, clumped, heavy-tailed and real
//! sets in 2, 3 and 6 dimensions. The benchmark's `points`, `balls` and `real` sections show other values.

use crate::measure::Measure;
use crate::search::frontier::{LowerZone, Plan, UpperZone};
use crate::search::key_range::KeyRange;

/// Up to this k the first round goes nearly down to the leaves, since a further round would cost more
/// than it saves.
const SMALL_K: f64 = 200.0;
/// The widest subtree that the first round leaves closed, as a share of the keys up to the guess.
const FIRST_WIDTH_AT_SMALL_K: f64 = 0.3;
const FIRST_WIDTH_AT_LARGE_K: f64 = 1.5;
/// The first round gives up on the guess once more subtrees than this wait to be opened. Growing from
/// below takes about six more rounds, which cost as much as opening this many.
pub(super) const MAX_WAITING_ON_GUESS: usize = 50;
/// In each dimension, the factor by which a growing round lengthens the radius that is proved too small.
/// Work goes with the ball's surface, and each factor makes that about six times as large.
const GROWTH: [f64; 7] = [8.0, 8.0, 8.0, 2.5, 1.8, 1.55, 1.4];
/// The likeliest key is trusted once it is at most this multiple of the key that a growing round would reach.
const NEAR_REACH: f64 = 1.5;
/// The widest subtree that a growing round leaves closed, as a share of the way from its reach to the
/// likeliest key. A share of the reach itself would open far too much where the low end is near 0 by chance.
const GROWING_WIDTH: f64 = 0.75;
/// The share of the width that ε allows which an aim takes. The rest is the window for a witness.
const AIM_SHARE: f64 = 0.95;
/// Half of an aim is at most this share of the bracket, so that a round that proves it gains something.
const MAX_HALF_AIM: f64 = 0.45;
/// A round has stalled if it leaves this share of the bracket's width, or more.
const STALLED: f64 = 0.9;
/// A bracket is far from its aim while that is narrower than this share of it.
const FAR_FROM_AIM: f64 = 0.05;
/// How far past an end of the aim a subtree may reach and still be opened, in units of the distance from
/// that end to the bracket's. Far from the aim there is no limit to speak of. Near it, only a few items have
/// to be proved to lie on the inner side of each end, and the subtrees that barely cross it yield the most
/// of those. If they are not enough, the round stalls, and the next opens more.
const ZONE_DEPTH_FAR: f64 = 1e3;
const ZONE_DEPTH_NEAR: f64 = 1.5;
/// The widest subtree that a later round leaves closed, as a share of the bracket: on the frontier, and
/// among the children that opening reveals.
const WIDTH_ON_FRONTIER: f64 = 0.6;
const WIDTH_DEEPER: f64 = 1.5;

/// The plan of the first round, for a k-th key from `low` on that is probably under `guess`, and a k
/// that takes about this number of `items`.
pub(super) fn first_plan(low: f64, guess: f64, items: f64) -> Plan {
    let share = if items <= SMALL_K { FIRST_WIDTH_AT_SMALL_K } else { FIRST_WIDTH_AT_LARGE_K };
    Plan::up_to(guess, share * (guess - low))
}

/// The plan of the first round if [`first_plan`] opens too much. It looks no farther than `low`.
pub(super) fn cautious_plan(low: f64, guess: f64) -> Plan {
    Plan::up_to(low, FIRST_WIDTH_AT_SMALL_K * (guess - low))
}

/// The bracket that a round hopes to prove, around the likeliest k-th key.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aim {
    pub(super) from: f64,
    pub(super) likely: f64,
    pub(super) to: f64,
}

impl Aim {
    /// An aim of no width, which only tells the bisection where to begin.
    pub(super) fn at(likely: f64) -> Self {
        Self { from: likely, likely, to: likely }
    }
}

/// What a round opens, and what it then tries to prove.
pub(super) struct Round {
    /// Chooses among the subtrees on the frontier.
    pub(super) on_frontier: Plan,
    /// Chooses among the children that opening those reveals.
    pub(super) deeper: Plan,
    pub(super) aim: Aim,
}

/// Plans the rounds after the first.
pub(super) struct Planner {
    /// Half the width of the bracket to aim for, as a share of its middle.
    half_goal: f64,
    /// The width of the bracket in the round before.
    last_width: f64,
    /// The bracket from which the ball was last grown.
    last_grown: Option<KeyRange>,
    /// [`GROWTH`] as a ratio of keys.
    growth: f64,
}

impl Planner {
    /// A planner for a search that may end once the bracket's ends are within `key_ratio`.
    pub(super) fn new<const D: usize>(measure: Measure, key_ratio: f64) -> Self {
        let half_goal = AIM_SHARE * (key_ratio - 1.0) / (key_ratio + 1.0);
        let growth = measure.key_past(1.0, GROWTH[D] - 1.0);
        Self { half_goal, last_width: f64::INFINITY, last_grown: None, growth }
    }

    /// The round for a k-th key that is in `bracket`, and probably near `likely`.
    pub(super) fn next(&mut self, bracket: KeyRange, likely: f64) -> Round {
        let KeyRange { low, high } = bracket;
        if let Some(round) = self.growing_round(bracket, likely) {
            return round;
        }
        let width = high - low;
        if width >= STALLED * std::mem::replace(&mut self.last_width, width) {
            // Aiming has stalled, so open every subtree wider than half the bracket. `rounds` says why
            // this makes the search end.
            let plan = Plan::up_to(f64::INFINITY, (0.5 * width).next_down().max(0.0));
            return Round { on_frontier: plan, deeper: plan, aim: Aim::at(likely) };
        }
        let middle = likely.min(high / (1.0 + self.half_goal));
        let half = (self.half_goal * middle).min(MAX_HALF_AIM * width);
        let center = middle.max(low + half).min(high - half);
        let (from, to) = (center - half, center + half);
        let depth = if to - from < FAR_FROM_AIM * width { ZONE_DEPTH_FAR } else { ZONE_DEPTH_NEAR };
        let plan = |share: f64| Plan {
            max_width: share * width,
            lower: LowerZone { floor: from - depth * (from - low), end: from, passed: from },
            upper: UpperZone { end: to, ceiling: to + depth * (high - to) },
        };
        // A bracket that is already as narrow as ε asks lacks only a witness. It should then get as
        // tight as it can, which widens the window for one, and not stop at an aim.
        let is_narrow_enough = half >= MAX_HALF_AIM * width;
        let aim = if is_narrow_enough { Aim::at(likely) } else { Aim { from, likely, to } };
        Round { on_frontier: plan(WIDTH_ON_FRONTIER), deeper: plan(WIDTH_DEEPER), aim }
    }

    /// The round that grows the ball from the bracket's low end, if `likely` is too far beyond that to be trusted.
    ///
    /// What it leaves closed within its reach ends well short of `likely`. So afterwards either the low end
    /// is past the reach, or the high end is under `likely` by a fixed factor. Only the rounding of weights
    /// can leave both ends where they were, and then it is not tried twice.
    fn growing_round(&mut self, bracket: KeyRange, likely: f64) -> Option<Round> {
        let reach = self.growth * bracket.low;
        if likely <= NEAR_REACH * reach || self.last_grown.replace(bracket) == Some(bracket) {
            return None;
        }
        let plan = Plan::up_to(reach, GROWING_WIDTH * (likely - reach));
        Some(Round { on_frontier: plan, deeper: plan, aim: Aim::at(reach.midpoint(likely)) })
    }
}
