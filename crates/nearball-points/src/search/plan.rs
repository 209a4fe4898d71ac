//! Decides which subtrees each round opens. This sets the speed, and never the truth of an answer.
//!
//! The constants come from sweeps over k and ε on even and uneven sets in two and three
//! dimensions. The cost is flat around them.

use crate::simd::Lanes;

/// Up to this k, the first round goes straight down to the leaves: a round costs more than it saves.
const SMALL_K: usize = 200;

/// A test on the bounds `low..=high` of a subtree's keys. It opens the subtrees that are wider
/// than `max_width` and lie in either zone.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    max_width: f64,
    lower: LowerZone,
    upper: UpperZone,
}

/// The subtrees with `floor < low <= end` and `passed < high`.
#[derive(Clone, Copy, Debug)]
struct LowerZone {
    floor: f64,
    end: f64,
    passed: f64,
}

/// The subtrees with `low <= end < high <= ceiling`.
#[derive(Clone, Copy, Debug)]
struct UpperZone {
    end: f64,
    ceiling: f64,
}

impl Plan {
    /// Opens every subtree whose keys may differ.
    pub(super) const ALL_BUT_PILES: Self = Self::up_to(f64::INFINITY, 0.0);

    /// Opens the subtrees that are wider than `max_width` and begin at `limit` or below.
    const fn up_to(limit: f64, max_width: f64) -> Self {
        let lower = LowerZone { floor: -1.0, end: limit, passed: -1.0 };
        Self { max_width, lower, upper: UpperZone { end: 0.0, ceiling: 0.0 } }
    }

    /// The plan of the first round, for a k-th key from `lower` on that is probably under `guess`.
    pub(super) fn first(lower: f64, guess: f64, k: usize) -> Self {
        let share = if k <= SMALL_K { 0.3 } else { 1.5 };
        Self::up_to(guess, share * (guess - lower))
    }

    /// The mask of the subtrees to open.
    #[inline(always)]
    pub(super) fn opens<L: Lanes>(&self, l: L, low: L::Vector, high: L::Vector) -> u8 {
        let Self { max_width, lower, upper } = *self;
        let in_lower = !l.le(low, l.splat(lower.floor))
            & l.le(low, l.splat(lower.end))
            & !l.le(high, l.splat(lower.passed));
        let in_upper = l.le(low, l.splat(upper.end))
            & !l.le(high, l.splat(upper.end))
            & l.le(high, l.splat(upper.ceiling));
        (in_lower | in_upper) & !l.le(l.sub(high, low), l.splat(max_width))
    }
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
