//! The test that chooses which subtrees to open.

use crate::lanes::Lanes;

/// A test on the bounds `low..=high` of a subtree's keys. It opens the subtrees that are wider
/// than `max_width` and lie in either zone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) max_width: f64,
    pub(crate) lower: LowerZone,
    pub(crate) upper: UpperZone,
}

/// The subtrees that reach down across the low end of an aim: `floor < low <= end` and `passed < high`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LowerZone {
    /// A subtree that reaches down to this crosses the end too deeply to be opened.
    pub(crate) floor: f64,
    pub(crate) end: f64,
    /// A subtree that lies wholly at or under this is not opened. It equals `end`, except in
    /// [`Plan::up_to`], which opens those under the end too.
    pub(crate) passed: f64,
}

/// The subtrees that reach up across the high end of an aim: `low <= end < high <= ceiling`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UpperZone {
    pub(crate) end: f64,
    /// A subtree that reaches up past this crosses the end too deeply to be opened.
    pub(crate) ceiling: f64,
}

impl Plan {
    /// Opens every subtree but a *pile*, which is one whose items all have the same key.
    pub(crate) const ALL_BUT_PILES: Self = Self::up_to(f64::INFINITY, 0.0);

    /// Opens the subtrees that are wider than `max_width` and begin at `limit` or below.
    pub(crate) const fn up_to(limit: f64, max_width: f64) -> Self {
        // No key is negative, so the lower zone is bounded only by `limit`, and the upper one is empty.
        let lower = LowerZone { floor: -1.0, end: limit, passed: -1.0 };
        Self { max_width, lower, upper: UpperZone { end: 0.0, ceiling: 0.0 } }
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
