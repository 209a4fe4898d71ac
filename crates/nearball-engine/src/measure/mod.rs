//! Metrics, and the keys that searches compare in place of distances.

mod arcs;
mod periods;
mod ruler;

use nearball_quadtree::distance;

pub use arcs::Arcs;
pub(crate) use arcs::PLAIN_CHORD;
pub use periods::Periods;
pub(crate) use ruler::{Axes, Boxes, Points, Ruler};

/// How the distance between two points is measured. A ball's radius is in the same metric.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The root of the sum of the squared offsets.
    #[default]
    Euclidean,
    /// The sum of the offsets' magnitudes.
    Manhattan,
    /// The greatest of the offsets' magnitudes.
    Chebyshev,
}

/// What a key is. A greater key never has a smaller distance.
#[derive(Clone, Copy, Debug)]
pub enum Measure {
    /// The square of a Euclidean distance, which saves the root where there are no radii.
    Squared,
    /// The distance itself.
    Euclidean,
    /// The distance itself, in that metric.
    Manhattan,
    /// The distance itself, in that metric.
    Chebyshev,
    /// A stand-in for the arc between two unit vectors.
    Arc(Arcs),
}

/// A radius as keys. Working one out takes about as long as opening two nodes, or on a sphere many
/// more, so a batch does that once.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// It takes in the keys up to this, which is negative if there are none.
    pub(crate) inner: f64,
    /// It may take in the keys up to this.
    pub(crate) outer: f64,
}

impl Limit {
    /// It takes in nothing.
    pub const NOTHING: Self = Self { inner: -1.0, outer: -1.0 };
    /// It takes in everything.
    pub const EVERYTHING: Self =
        Self { inner: BEYOND_ALL * BEYOND_ALL, outer: BEYOND_ALL * BEYOND_ALL };
}

/// How far a count may reach. It stays a few units short of the promise, so that a count at
/// `x / (1 + delta)` cannot pass `x` by rounding. That makes it δ-monotonic (Definition 2.7).
#[inline]
pub fn outer_radius(radius: f64, delta: f64) -> f64 {
    (radius * (1.0 + delta) * (1.0 - 1e-15)).max(radius)
}

/// No two valid points are this far apart, and its square is finite.
const BEYOND_ALL: f64 = 1e152;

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

    /// The limit that takes in all within `radius`, and nothing beyond `1 + delta` times that.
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

    /// Turns keys into distances, in loops that take whole vectors.
    #[inline(always)]
    pub(crate) fn convert(self, keys: &mut [f64]) {
        match self {
            Self::Squared => keys.iter_mut().for_each(|key| *key = key.sqrt()),
            Self::Arc(arcs) => keys.iter_mut().for_each(|key| *key = arcs.of_key(*key)),
            _ => {}
        }
    }

    /// At least the distance between two queries, up to rounding, in any box.
    #[inline]
    pub(crate) fn span<const D: usize>(self, a: &[f64; D], b: &[f64; D]) -> f64 {
        let offsets = a.iter().zip(b).map(|(a, b)| (a - b).abs());
        match self {
            Self::Squared | Self::Euclidean => distance(a, b),
            Self::Manhattan => offsets.sum(),
            Self::Chebyshev => offsets.fold(0.0, f64::max),
            Self::Arc(arcs) => {
                // An arc over its chord is convex in the chord's square, from 1 to π/2.
                let chord = distance(a, b);
                arcs.per_radian * chord * (1.0 + chord * chord / 6.0)
            }
        }
    }

    /// About the key of an item that is `length` further along a straight line.
    #[inline(always)]
    pub(crate) fn key_past(self, key: f64, length: f64) -> f64 {
        match self {
            Self::Squared => (key.sqrt() + length).min(BEYOND_ALL).powi(2),
            _ => (key + length).min(BEYOND_ALL),
        }
    }

    /// Keys within this ratio of each other have distances within `ratio`, up to rounding.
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
        let distance = distance.min(BEYOND_ALL) + 0.0;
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

/// Kept out of the searches in the other metrics.
#[inline(never)]
fn arc_of(key: f64, arcs: Arcs) -> f64 {
    arcs.of_key(key)
}
