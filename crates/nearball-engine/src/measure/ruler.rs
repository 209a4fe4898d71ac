//! Keys between points, and bounds on them between boxes, eight at a time.
//!
//! Bounds repeat the operations of a key on the boxes' faces, and each rounds monotonically, so they
//! hold in `f64` as they stand. Only this file knows how a metric or a period shapes a key.

use super::{Arcs, Measure, PLAIN_CHORD, Periods};
use crate::lanes::{Block, Lanes};

/// A point in each lane.
pub(crate) type Points<L, const D: usize> = [<L as Lanes>::Vector; D];

/// A box in each lane: the low corners, and the high ones.
pub(crate) type Boxes<L, const D: usize> = [Points<L, D>; 2];

/// What becomes of an offset along an axis.
#[derive(Clone, Copy)]
pub(crate) enum Axes<'a, const D: usize> {
    Open,
    Periodic(&'a Periods<D>),
    /// It is taken from the nearer face of a box with these half sides.
    FromBox(&'a [f64; D]),
}

/// A measure and a space, on the lanes. It knows no radii.
#[derive(Clone, Copy)]
pub(crate) struct Ruler<'a, L: Lanes, const D: usize> {
    pub(crate) lanes: L,
    pub(crate) measure: Measure,
    pub(crate) axes: Axes<'a, D>,
}

impl<L: Lanes, const D: usize> Ruler<'_, L, D> {
    /// Squared keys in open space. A loop that is inlined on this is compiled without the other cases.
    #[inline(always)]
    pub(crate) fn plain(lanes: L) -> Self {
        Self { lanes, measure: Measure::Squared, axes: Axes::Open }
    }

    #[inline(always)]
    pub(crate) fn keys(&self, from: Points<L, D>, to: Points<L, D>) -> L::Vector {
        let (l, mut offsets) = (self.lanes, from);
        for axis in 0..D {
            offsets[axis] = self.wrap(axis, l.sub(from[axis], to[axis]));
        }
        let keys = self.norm(offsets);
        if !self.nears_antipode(keys) {
            return keys;
        }
        for axis in 0..D {
            offsets[axis] = l.add(from[axis], to[axis]);
        }
        self.bend(keys, offsets)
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
        if !self.nears_antipode(high) {
            return [low, high];
        }
        for axis in 0..D {
            let antipode = [l.sub(l.splat(0.0), max[axis]), l.sub(l.splat(0.0), min[axis])];
            [near[axis], far[axis]] = self.offset_range(antipode, [to[0][axis], to[1][axis]]);
        }
        [self.bend(low, far), self.bend(high, near)]
    }

    /// The least and the greatest distance between two intervals.
    #[inline(always)]
    pub(crate) fn offset_range(&self, from: [L::Vector; 2], to: [L::Vector; 2]) -> [L::Vector; 2] {
        let (l, zero) = (self.lanes, self.lanes.splat(0.0));
        let (before, after) = (l.sub(to[0], from[1]), l.sub(from[0], to[1]));
        [l.max(zero, l.max(before, after)), l.sub(zero, l.min(before, after))]
    }

    /// The distances of items with these keys.
    #[inline(always)]
    pub(crate) fn distances(&self, keys: L::Vector) -> L::Vector {
        match self.measure {
            Measure::Squared => self.lanes.sqrt(keys),
            Measure::Arc(arcs) if D == 3 => self.lanes.load(&arcs_of(self.lanes.store(keys), arcs)),
            _ => keys,
        }
    }

    /// An offset along `axis`, or its magnitude the shorter way round, or from the query's box.
    #[inline(always)]
    pub(crate) fn wrap(&self, axis: usize, offset: L::Vector) -> L::Vector {
        let periods = match self.axes {
            Axes::Open => return offset,
            Axes::FromBox(half) => {
                return self.less(self.magnitude(offset), self.lanes.splat(half[axis]));
            }
            Axes::Periodic(periods) => periods,
        };
        let (l, direct) = (self.lanes, self.magnitude(offset));
        l.min(direct, l.sub(l.splat(periods.0[axis]), direct))
    }

    /// The least and the greatest magnitude that [`Self::wrap`] gives between `near` and `far`.
    #[inline(always)]
    fn wrap_range(&self, axis: usize, [near, far]: [L::Vector; 2]) -> [L::Vector; 2] {
        let l = self.lanes;
        let periods = match self.axes {
            Axes::Open => return [near, far],
            Axes::FromBox(half) => {
                return [self.less(near, l.splat(half[axis])), self.less(far, l.splat(half[axis]))];
            }
            Axes::Periodic(periods) => periods,
        };
        // The way round is shortest to the far face, and longest to the near one.
        let (period, half) = (l.splat(periods.0[axis]), l.splat((0.5 * periods.0[axis]).next_up()));
        [l.min(near, l.sub(period, far)), l.min(half, l.min(far, l.sub(period, near)))]
    }

    /// The key of a point at these offsets. On a sphere, it is the chord.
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

    #[inline(always)]
    pub(crate) fn squares(&self, offsets: [L::Vector; D]) -> L::Vector {
        let mut sum = self.lanes.mul(offsets[0], offsets[0]);
        for &offset in &offsets[1..] {
            sum = self.lanes.add(sum, self.lanes.mul(offset, offset));
        }
        sum
    }

    /// Never a negative zero, so that keys order as their bits do.
    #[inline(always)]
    fn magnitude(&self, offset: L::Vector) -> L::Vector {
        self.lanes.max(offset, self.lanes.sub(self.lanes.splat(0.0), offset))
    }

    /// `a − b`, or else 0.
    #[inline(always)]
    pub(crate) fn less(&self, a: L::Vector, b: L::Vector) -> L::Vector {
        self.lanes.max(self.lanes.splat(0.0), self.lanes.sub(a, b))
    }

    /// Whether this is a sphere, and some of the chords are too long to be keys as they are.
    #[inline(always)]
    fn nears_antipode(&self, chords: L::Vector) -> bool {
        D == 3
            && matches!(self.measure, Measure::Arc(_))
            && self.lanes.le(self.lanes.splat(PLAIN_CHORD), chords) != 0
    }

    /// The key of an [arc](Arcs), from its chord and its end's offsets from the antipode.
    #[inline(always)]
    fn bend(&self, chords: L::Vector, offsets: [L::Vector; D]) -> L::Vector {
        let l = self.lanes;
        l.add(chords, self.less(l.splat(1.0), l.sqrt(self.squares(offsets))))
    }
}

#[inline(always)]
fn arcs_of(mut keys: Block, arcs: Arcs) -> Block {
    for key in &mut keys {
        *key = arcs.of_key(*key);
    }
    keys
}
