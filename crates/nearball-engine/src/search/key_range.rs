//! An interval of keys.

use crate::answer::Bracket;
use crate::measure::Measure;

/// The keys from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct KeyRange {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl KeyRange {
    /// The keys from 0 to `high`.
    #[inline(always)]
    pub(super) fn up_to(high: f64) -> Self {
        Self { low: 0.0, high }
    }

    /// The keys of the items whose distances are from `lower` to `upper`.
    #[inline]
    pub(super) fn of_distances(measure: Measure, lower: f64, upper: f64) -> Self {
        Self { low: measure.key_at_least(lower), high: measure.key_at_most(upper) }
    }

    /// The distances of its two ends.
    #[inline(always)]
    pub(super) fn to_distances(self, measure: Measure) -> Bracket {
        Bracket::new(measure.distance_of(self.low), measure.distance_of(self.high))
    }

    #[inline(always)]
    pub(super) fn contains(self, key: f64) -> bool {
        self.low <= key && key <= self.high
    }

    /// The key in the range that is nearest to `key`.
    #[inline(always)]
    pub(super) fn clamp(self, key: f64) -> f64 {
        key.max(self.low).min(self.high)
    }

    pub(super) fn intersection(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }
}
