//! The keys between points, and bounds on the keys between boxes, eight at a time.
//!
//! A bound repeats the operations of a key on the faces of the boxes. Each operation rounds
//! monotonically, so the bound holds for the computed keys with no margin for rounding.

use super::{MAX_CHORD_KEY, Measure, Periods};
use crate::lanes::Lanes;

/// A point in each lane.
pub(crate) type Points<L, const D: usize> = [<L as Lanes>::Vector; D];

/// A box in each lane: the low corners, and the high ones.
pub(crate) type Boxes<L, const D: usize> = [Points<L, D>; 2];

/// How the difference between two coordinates becomes a length along that axis.
#[derive(Clone, Copy)]
pub(crate) enum Axes<'a, const D: usize> {
    /// The difference is used as it is.
    Open,
    /// The length is the shorter way around the period.
    Periodic(&'a Periods<D>),
    /// The length starts at the nearer face of a box with these half sides around the query, and is
    /// 0 inside that box.
    FromBox(&'a [f64; D]),
}

/// Computes keys under one measure and in one space. It measures between centres, and the caller
/// subtracts any radii.
#[derive(Clone, Copy)]
pub(crate) struct Ruler<'a, L: Lanes, const D: usize> {
    pub(crate) lanes: L,
    pub(crate) measure: Measure,
    pub(crate) axes: Axes<'a, D>,
}

impl<L: Lanes, const D: usize> Ruler<'_, L, D> {
    /// The ruler for squared Euclidean distances without wrapping. A loop that is inlined with this
    /// ruler is compiled without the other cases.
    #[inline(always)]
    pub(crate) fn plain(lanes: L) -> Self {
        Self { lanes, measure: Measure::Squared, axes: Axes::Open }
    }

    /// The key between the two points in each lane.
    #[inline(always)]
    pub(crate) fn keys(&self, from: Points<L, D>, to: Points<L, D>) -> L::Vector {
        let (l, mut offsets) = (self.lanes, from);
        for axis in 0..D {
            offsets[axis] = self.wrap(axis, l.sub(from[axis], to[axis]));
        }
        let keys = self.norm(offsets);
        if !self.has_long_arc(keys) {
            return keys;
        }
        for axis in 0..D {
            offsets[axis] = l.add(from[axis], to[axis]);
        }
        self.arc_keys(keys, offsets)
    }

    /// The least and the greatest key between a point of `from` and one of `to`.
    #[inline(always)]
    pub(crate) fn bounds(&self, from: Boxes<L, D>, to: Boxes<L, D>) -> [L::Vector; 2] {
        let (l, [min, max]) = (self.lanes, from);
        let [mut near, mut far] = from;
        for axis in 0..D {
            let direct = self.offset_range([min[axis], max[axis]], [to[0][axis], to[1][axis]]);
            [near[axis], far[axis]] = self.wrap_range(axis, direct);
        }
        let (low, high) = (self.norm(near), self.norm(far));
        if !self.has_long_arc(high) {
            return [low, high];
        }
        for axis in 0..D {
            let antipode = [l.sub(l.splat(0.0), max[axis]), l.sub(l.splat(0.0), min[axis])];
            [near[axis], far[axis]] = self.offset_range(antipode, [to[0][axis], to[1][axis]]);
        }
        [self.arc_keys(low, far), self.arc_keys(high, near)]
    }

    /// The least and the greatest distance between two intervals.
    #[inline(always)]
    pub(crate) fn offset_range(&self, from: [L::Vector; 2], to: [L::Vector; 2]) -> [L::Vector; 2] {
        let (l, zero) = (self.lanes, self.lanes.splat(0.0));
        let (before, after) = (l.sub(to[0], from[1]), l.sub(from[0], to[1]));
        [l.max(zero, l.max(before, after)), l.sub(zero, l.min(before, after))]
    }

    /// [`Measure::distances_of`]. Only three dimensions have a sphere, so the others compile without it.
    #[inline(always)]
    pub(crate) fn distances(&self, keys: L::Vector) -> L::Vector {
        match self.measure {
            Measure::Arc(_) if D != 3 => keys,
            measure => measure.distances_of(self.lanes, keys),
        }
    }

    /// Applies the ruler's [`Axes`] to a difference along `axis`. Only [`Axes::Open`] keeps its
    /// sign.
    #[inline(always)]
    pub(crate) fn wrap(&self, axis: usize, offset: L::Vector) -> L::Vector {
        let periods = match self.axes {
            Axes::Open => return offset,
            Axes::FromBox(half) => {
                return self.saturating_sub(self.magnitude(offset), self.lanes.splat(half[axis]));
            }
            Axes::Periodic(periods) => periods,
        };
        let (l, direct) = (self.lanes, self.magnitude(offset));
        l.min(direct, l.sub(l.splat(periods.0[axis]), direct))
    }

    /// The least and the greatest length that [`Self::wrap`] gives for a difference whose magnitude
    /// is between `near` and `far`.
    #[inline(always)]
    fn wrap_range(&self, axis: usize, [near, far]: [L::Vector; 2]) -> [L::Vector; 2] {
        let l = self.lanes;
        let periods = match self.axes {
            Axes::Open => return [near, far],
            Axes::FromBox(half) => {
                return [
                    self.saturating_sub(near, l.splat(half[axis])),
                    self.saturating_sub(far, l.splat(half[axis])),
                ];
            }
            Axes::Periodic(periods) => periods,
        };
        // The way around the period is shortest to the far face, and longest to the near face.
        let (period, half) = (l.splat(periods.0[axis]), l.splat((0.5 * periods.0[axis]).next_up()));
        [l.min(near, l.sub(period, far)), l.min(half, l.min(far, l.sub(period, near)))]
    }

    /// The key of a point at these offsets. On a sphere it is only the chord, which
    /// [`Self::arc_keys`] completes.
    #[inline(always)]
    fn norm(&self, offsets: [L::Vector; D]) -> L::Vector {
        let l = self.lanes;
        match self.measure {
            Measure::Squared => self.squares(offsets),
            Measure::Euclidean | Measure::Arc(_) => l.sqrt(self.squares(offsets)),
            Measure::Manhattan | Measure::Chebyshev => {
                let mut norm = self.magnitude(offsets[0]);
                for &offset in &offsets[1..] {
                    norm = match self.measure {
                        Measure::Manhattan => l.add(norm, self.magnitude(offset)),
                        _ => l.max(norm, self.magnitude(offset)),
                    };
                }
                norm
            }
        }
    }

    /// The sum of the squares of the offsets.
    #[inline(always)]
    pub(crate) fn squares(&self, offsets: [L::Vector; D]) -> L::Vector {
        let mut sum = self.lanes.mul(offsets[0], offsets[0]);
        for &offset in &offsets[1..] {
            sum = self.lanes.add(sum, self.lanes.mul(offset, offset));
        }
        sum
    }

    /// The absolute value. It is never a negative zero, so that keys order as their bits do.
    #[inline(always)]
    fn magnitude(&self, offset: L::Vector) -> L::Vector {
        self.lanes.max(offset, self.lanes.sub(self.lanes.splat(0.0), offset))
    }

    /// `max(a − b, 0)`. A NaN passes through.
    #[inline(always)]
    pub(crate) fn saturating_sub(&self, a: L::Vector, b: L::Vector) -> L::Vector {
        self.lanes.max(self.lanes.splat(0.0), self.lanes.sub(a, b))
    }

    /// Whether the measure is an arc, and some chord is too long to be its own key.
    #[inline(always)]
    fn has_long_arc(&self, chords: L::Vector) -> bool {
        D == 3
            && matches!(self.measure, Measure::Arc(_))
            && self.lanes.le(self.lanes.splat(MAX_CHORD_KEY), chords) != 0
    }

    /// The keys of [arcs](super::Arcs), from their chords and from the offsets between one end and the
    /// antipode of the other.
    #[inline(always)]
    fn arc_keys(&self, chords: L::Vector, offsets: [L::Vector; D]) -> L::Vector {
        let l = self.lanes;
        l.add(chords, self.saturating_sub(l.splat(1.0), l.sqrt(self.squares(offsets))))
    }
}
