//! Which subtrees to open.

use crate::lanes::Lanes;

/// A test on the bounds `low..=high` of a subtree's keys. It opens the subtrees that are wider
/// than `max_width` and lie in either zone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) max_width: f64,
    pub(crate) lower: LowerZone,
    pub(crate) upper: UpperZone,
}

/// The subtrees with `floor < low <= end` and `passed < high`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LowerZone {
    pub(crate) floor: f64,
    pub(crate) end: f64,
    pub(crate) passed: f64,
}

/// The subtrees with `low <= end < high <= ceiling`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UpperZone {
    pub(crate) end: f64,
    pub(crate) ceiling: f64,
}

impl Plan {
    /// Opens every subtree whose keys may differ.
    pub(crate) const ALL_BUT_PILES: Self = Self::up_to(f64::INFINITY, 0.0);

    /// Opens the subtrees that are wider than `max_width` and begin at `limit` or below.
    pub(crate) const fn up_to(limit: f64, max_width: f64) -> Self {
        let lower = LowerZone { floor: -1.0, end: limit, passed: -1.0 };
        Self { max_width, lower, upper: UpperZone { end: 0.0, ceiling: 0.0 } }
    }

    /// The mask of the subtrees to open.
    #[inline(always)]
    pub(crate) fn opens<L: Lanes>(&self, l: L, low: L::Vector, high: L::Vector) -> u8 {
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
