//! Decides which subtrees each round opens. This sets the speed, and never the truth of an answer.
//!
//! The constants come from sweeps over k and ε on even and uneven sets in two and three
//! dimensions. The cost is flat around them.

use super::frontier::Frontier;
use super::start::Start;
use crate::simd::Lanes;

/// Up to this k, the first round goes straight down to the leaves: a round costs more than it saves.
const SMALL_K: usize = 200;

/// A test on the bounds `low..=high` of a subtree's keys. It opens the subtrees that are wider
/// than `max_width` and lie in either zone.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    max_width: f64,
    /// The zone `a < low <= b` and `c < high`.
    under: [f64; 3],
    /// The zone `low <= a < high <= b`.
    over: [f64; 2],
}

impl Plan {
    /// Opens every subtree whose keys may differ.
    pub(super) const ALL_BUT_PILES: Self = Self::up_to(f64::INFINITY, 0.0);

    /// Opens the subtrees that are wider than `max_width` and begin at `limit` or below.
    const fn up_to(limit: f64, max_width: f64) -> Self {
        Self { max_width, under: [-1.0, limit, -1.0], over: [0.0; 2] }
    }

    /// The plan of the first round.
    pub(super) fn first(start: &Start, k: usize) -> Self {
        let share = if k <= SMALL_K { 0.3 } else { 1.5 };
        Self::up_to(start.guess, share * (start.guess - start.lower))
    }

    /// The mask of the subtrees to open.
    #[inline(always)]
    pub(super) fn opens<L: Lanes>(&self, l: L, low: L::Vector, high: L::Vector) -> u8 {
        let ([a, b, c], [d, e]) = (self.under, self.over);
        let under = !l.le(low, l.splat(a)) & l.le(low, l.splat(b)) & !l.le(high, l.splat(c));
        let over = l.le(low, l.splat(d)) & !l.le(high, l.splat(d)) & l.le(high, l.splat(e));
        (under | over) & !l.le(l.sub(high, low), l.splat(self.max_width))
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

    /// The plans for the subtrees on the frontier, and for the children that opening them reveals;
    /// and what they aim for.
    pub(super) fn next(&mut self, frontier: &Frontier, likely: f64) -> ([Plan; 2], Aim) {
        let (lower, upper) = (frontier.lower, frontier.upper);
        let width = upper - lower;
        if width >= 0.9 * std::mem::replace(&mut self.last_width, width) {
            // Aiming stalled. The bracket is no wider than the widest subtree, so this halves it,
            // and the loop ends.
            return (
                [Plan::up_to(f64::INFINITY, (0.5 * width).next_down().max(0.0)); 2],
                Aim::at(likely),
            );
        }
        // Only the subtrees that straddle an end of the goal stand in its way.
        let middle = likely.min(upper / (1.0 + self.half_goal));
        let half = (self.half_goal * middle).min(0.4 * width);
        let center = middle.max(lower + half).min(upper - half);
        let (from, to) = (center - half, center + half);
        // Near the goal, it is enough to open those that barely cross an end, as most of their
        // items then turn out to be on its inner side.
        let depth = if to - from < 0.15 * width { 1e3 } else { 2.0 };
        let under = [from - depth * (from - lower), from, from];
        let over = [to, to + depth * (upper - to)];
        // A bracket that is at the goal already lacks only a witness, so it should get all the tighter.
        let aim = if half < 0.4 * width { Aim { from, likely, to } } else { Aim::at(likely) };
        ([0.3, 0.8].map(|share| Plan { max_width: share * width, under, over }), aim)
    }
}
