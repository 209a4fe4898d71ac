//! [`Site`], a point *lifted* by taking its weight as one more coordinate, and the ⊕-norm that
//! measures distances between sites (Section 6.1).

use nearball_quadtree::{NumberFault, distance};

use crate::error::Error;

/// The dimension of a lifted site in a quadtree. Stable Rust cannot name `D + 1`, so every `D` uses
/// the largest value. The unused coordinates are 0, so they never split a cell or add to a
/// distance.
pub(crate) const LIFTED_DIMENSION: usize = 7;

/// A point with a weight: the point `(center, weight)` in one more dimension.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site<const D: usize> {
    /// The position.
    pub center: [f64; D],
    /// The last coordinate, which is not negative.
    pub weight: f64,
}

impl<const D: usize> Site<D> {
    /// The site with this position and weight.
    pub const fn new(center: [f64; D], weight: f64) -> Self {
        Self { center, weight }
    }

    /// The ⊕-distance from `(query, 0)`: `|query − center| + weight`.
    pub fn distance(&self, query: &[f64; D]) -> f64 {
        self.distance_to_site(&Self::new(*query, 0.0))
    }

    /// The ⊕-norm of the difference: the distance of the positions plus that of the weights.
    pub fn distance_to_site(&self, other: &Self) -> f64 {
        distance(&self.center, &other.center) + (self.weight - other.weight).abs()
    }

    /// The site as a point: its position, then zeros, and its weight last.
    pub(crate) fn lifted(&self) -> [f64; LIFTED_DIMENSION] {
        let mut point = [0.0; LIFTED_DIMENSION];
        point[..D].copy_from_slice(&self.center);
        point[LIFTED_DIMENSION - 1] = self.weight;
        point
    }
}

/// Accepts a dimension from 1 to 6, and sites whose coordinates and weights are valid.
pub(crate) fn check<const D: usize>(sites: &[Site<D>]) -> Result<(), Error> {
    if !(1..LIFTED_DIMENSION).contains(&D) {
        return Err(Error::Dimension(D));
    }
    sites.iter().enumerate().try_for_each(|(site, Site { center, weight })| {
        NumberFault::check_point(center).map_err(|(axis, fault)| Error::Coordinate {
            site,
            axis,
            fault,
        })?;
        NumberFault::check_length(*weight).map_err(|fault| Error::Weight { site, fault })
    })
}
