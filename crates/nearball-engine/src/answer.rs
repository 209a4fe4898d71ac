//! What queries return.

/// Bounds on a k-th distance.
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
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The item's position in the input.
    pub id: usize,
    /// Its distance from the query: from `(1 − ε)·d_k` to `(1 + ε)·d_k`.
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

/// An item in a list, with its distance from the query.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbor {
    /// The item's position in the input.
    pub id: usize,
    /// Its distance from the query.
    pub distance: f64,
}

/// A [`Neighbor`]. The layers re-export that type, and a constructor of its own would be theirs too.
#[inline]
pub fn neighbor(id: usize, distance: f64) -> Neighbor {
    Neighbor { id, distance }
}
