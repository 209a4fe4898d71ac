//! Metrics, and the *keys* that searches compare in place of distances.
//!
//! A key is a number that orders as the distance does, but may be cheaper to compute, such as the
//! square of a Euclidean distance. A [`Measure`] says which key is in use, and converts between
//! keys and distances. A [`Ruler`] computes the keys, eight at a time.
//!
//! Most of a search compares keys without knowing what they are. Some code also looks at the
//! measure, to make a guess or to take a shortcut: the k-th search's first guess, the searches that
//! neighbouring queries share, the power mean, the sums, the packets of lists and the pairs. A new metric
//! must be checked against each `match` on a [`Measure`].

mod arcs;
mod periods;
mod ruler;
mod smoothing;

use nearball_quadtree::distance;

use crate::lanes::Lanes;

pub use arcs::Arcs;
pub(crate) use arcs::MAX_CHORD_KEY;
pub use periods::Periods;
pub(crate) use ruler::{Axes, Boxes, Points, Ruler};
pub(crate) use smoothing::{MIN_WIDTH, Profile};
pub use smoothing::{SmoothingKernel, area_on_sphere, volume};

/// How the distance between two points is measured. A ball's radius is in the same metric, so a
/// Chebyshev ball is a cube. `Batch::metric` chooses the metric of a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Metric {
    /// The square root of the sum of the squared differences along the axes: L₂.
    #[default]
    Euclidean,
    /// The sum of the absolute differences along the axes: L₁.
    Manhattan,
    /// The greatest absolute difference along any axis: L∞.
    Chebyshev,
}

/// The kind of *key* that a search compares in place of distances. A greater key never stands for a
/// smaller distance.
#[derive(Clone, Copy, Debug)]
pub enum Measure {
    /// The square of the Euclidean distance. It saves a root, but a radius cannot be subtracted
    /// from it, so it serves only points.
    Squared,
    /// The Euclidean distance.
    Euclidean,
    /// The Manhattan distance.
    Manhattan,
    /// The Chebyshev distance.
    Chebyshev,
    /// A key for the arc between two unit vectors: the chord up to 120°, and a steeper function
    /// beyond.
    Arc(Arcs),
}

/// The radius of a search, as two keys. Working out a limit takes about as long as opening two
/// nodes, and much longer on a sphere, so a batch does it once for all of its queries.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// The search must include every key up to this one. It is negative if the limit includes
    /// nothing.
    pub(crate) inner: f64,
    /// The search may include the keys up to this one. It equals `inner` for an exact search.
    pub(crate) outer: f64,
}

impl Limit {
    /// The limit that includes no item.
    pub const NOTHING: Self = Self { inner: -1.0, outer: -1.0 };
    /// The limit that includes every item.
    pub const EVERYTHING: Self = Self {
        inner: BEYOND_ANY_DISTANCE * BEYOND_ANY_DISTANCE,
        outer: BEYOND_ANY_DISTANCE * BEYOND_ANY_DISTANCE,
    };
}

/// The greatest distance that an approximate count may include. It is a few units in the last place
/// short of `(1 + delta)·radius`, so that rounding cannot carry a count at `x / (1 + delta)` past
/// `x`. That makes the count δ-monotonic (Definition 2.7).
#[inline]
pub fn outer_radius(radius: f64, delta: f64) -> f64 {
    (radius * (1.0 + delta) * (1.0 - 1e-15)).max(radius)
}

/// A distance greater than that between any two valid points. Its square is still finite.
const BEYOND_ANY_DISTANCE: f64 = 1e152;

impl Measure {
    /// The cheapest measure for `metric`.
    #[inline]
    pub fn of(metric: Metric, has_radii: bool) -> Self {
        match metric {
            Metric::Euclidean if has_radii => Self::Euclidean,
            Metric::Euclidean => Self::Squared,
            Metric::Manhattan => Self::Manhattan,
            Metric::Chebyshev => Self::Chebyshev,
        }
    }

    /// The limit that includes every item within `radius`, and none beyond `(1 + delta)·radius`. A
    /// negative radius includes nothing.
    pub fn limit(self, radius: f64, delta: f64) -> Limit {
        if radius < 0.0 {
            return Limit::NOTHING;
        }
        let inner = self.key_at_most(radius);
        let outer = if delta > 0.0 { self.key_at_most(outer_radius(radius, delta)) } else { inner };
        Limit { inner, outer }
    }

    /// The distance of an item with this key.
    #[inline(always)]
    pub(crate) fn distance_of(self, key: f64) -> f64 {
        match self {
            Self::Squared => key.sqrt(),
            Self::Arc(arcs) => arc_of(key, arcs),
            _ => key,
        }
    }

    /// [`Self::distance_of`] in each lane. On a sphere they may be off in their last bits.
    #[inline(always)]
    pub(crate) fn distances_of<L: Lanes>(self, l: L, keys: L::Vector) -> L::Vector {
        match self {
            Self::Squared => l.sqrt(keys),
            Self::Arc(arcs) => arcs.of_keys(l, keys),
            _ => keys,
        }
    }

    /// Turns keys into distances in place, in loops that the compiler can vectorize.
    #[inline(always)]
    pub(crate) fn convert(self, keys: &mut [f64]) {
        match self {
            Self::Squared => keys.iter_mut().for_each(|key| *key = key.sqrt()),
            Self::Arc(arcs) => keys.iter_mut().for_each(|key| *key = arcs.of_key(*key)),
            _ => {}
        }
    }

    /// An upper bound on the distance between two queries, up to rounding. It ignores wrapping,
    /// which only shortens a distance, so it holds in a periodic box too.
    #[inline]
    pub(crate) fn distance_bound<const D: usize>(self, a: &[f64; D], b: &[f64; D]) -> f64 {
        let offsets = a.iter().zip(b).map(|(a, b)| (a - b).abs());
        match self {
            Self::Squared | Self::Euclidean => distance(a, b),
            Self::Manhattan => offsets.sum(),
            Self::Chebyshev => offsets.fold(0.0, f64::max),
            Self::Arc(arcs) => {
                // The ratio of an arc to its chord is convex in the chord's square, and runs from 1
                // to π/2. It therefore stays below this straight line.
                let chord = distance(a, b);
                arcs.per_radian * chord * (1.0 + chord * chord / 6.0)
            }
        }
    }

    /// An estimate of the key at a distance that is greater by `length` than that of `key`.
    #[inline(always)]
    pub(crate) fn key_past(self, key: f64, length: f64) -> f64 {
        match self {
            Self::Squared => (key.sqrt() + length).min(BEYOND_ANY_DISTANCE).powi(2),
            _ => (key + length).min(BEYOND_ANY_DISTANCE),
        }
    }

    /// A ratio of keys that ensures a ratio of distances: two keys within the result of each other
    /// have distances within `ratio`, up to rounding.
    #[inline(always)]
    pub(crate) fn key_ratio(self, ratio: f64) -> f64 {
        match self {
            Self::Squared => ratio * ratio,
            // An arc never grows as fast as the square of its key.
            Self::Arc(_) => ratio.sqrt(),
            _ => ratio,
        }
    }

    /// The least key whose distance is at least `distance`.
    #[inline]
    pub(crate) fn key_at_least(self, distance: f64) -> f64 {
        if distance > 0.0 { self.key_at_most(distance.next_down()).next_up() } else { 0.0 }
    }

    /// The greatest key whose distance is at most `distance`, which is not negative.
    pub(crate) fn key_at_most(self, distance: f64) -> f64 {
        // Adding 0 turns a negative zero into a positive one.
        let distance = distance.min(BEYOND_ANY_DISTANCE) + 0.0;
        match self {
            Self::Squared => {
                let mut key = distance * distance;
                while key.sqrt() > distance {
                    key = key.next_down();
                }
                while key.next_up().sqrt() <= distance {
                    key = key.next_up();
                }
                key
            }
            Self::Arc(arcs) => arcs.key_at_most(distance),
            _ => distance,
        }
    }
}

/// [`Arcs::of_key`], kept out of line so that it does not enlarge the searches in other metrics.
#[inline(never)]
fn arc_of(key: f64, arcs: Arcs) -> f64 {
    arcs.of_key(key)
}
