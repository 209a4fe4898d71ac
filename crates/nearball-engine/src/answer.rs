//! The types that single queries return. `nearball-points` re-exports them, so they are stable.

/// An interval that holds a distance, most often the k-th distance from a query. [`Hit`] has an
/// example.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bracket {
    /// The lower bound.
    pub lower: f64,
    /// The upper bound.
    pub upper: f64,
}

impl Bracket {
    /// The bracket `lower..=upper`.
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }
}

/// The answer to a k-th query: an input item, and bounds on the true k-th distance `d_k`.
///
/// ```
/// # use nearball_engine::{Bracket, Hit};
/// // Item 7 is at distance 2.1, and the true k-th distance is from 2.0 to 2.2.
/// let hit = Hit::new(7, 2.1, Bracket::new(2.0, 2.2));
/// assert_eq!((hit.id, hit.distance), (7, 2.1));
/// assert_eq!(hit.bracket(), Bracket::new(hit.lower, hit.upper));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The item's position in the input.
    pub id: usize,
    /// The item's distance from the query, which is from `(1 − ε)·d_k` to `(1 + ε)·d_k`.
    pub distance: f64,
    /// At most `d_k`, and at least `distance / (1 + ε)` up to rounding.
    pub lower: f64,
    /// At least `d_k`, and at most `distance / (1 − ε)` up to rounding.
    pub upper: f64,
}

impl Hit {
    /// A hit on item `id`, for a stage that answers k-th queries by other means.
    #[inline]
    pub fn new(id: usize, distance: f64, kth: Bracket) -> Self {
        Self { id, distance, lower: kth.lower, upper: kth.upper }
    }

    /// The bounds on the true k-th distance.
    pub fn bracket(&self) -> Bracket {
        Bracket::new(self.lower, self.upper)
    }
}

/// An item in a list of neighbours, such as `PointIndex::nearest` and `PointIndex::within` return,
/// with its distance from the query.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbor {
    /// The item's position in the input.
    pub id: usize,
    /// The item's distance from the query.
    pub distance: f64,
}

/// Makes a [`Neighbor`]. This is a free function because a method would become public in every
/// crate that re-exports the type.
#[inline]
pub fn neighbor(id: usize, distance: f64) -> Neighbor {
    Neighbor { id, distance }
}
