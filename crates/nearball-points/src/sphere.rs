//! Points on a sphere.

use nearball_quadtree::MAX_MAGNITUDE;

use crate::arcs::{Arcs, unit_vector};
use crate::batch::Batch;
use crate::error::{Error, Item};
use crate::index::PointIndex;

/// A static set of places on the Earth or the sky, each a longitude and a latitude in degrees.
///
/// Distances are arcs of great circles, and every promise is about them. They are right to about
/// 10⁻¹⁵ radians, also at the poles and near the antipode. Any longitude will do.
///
/// ```
/// use nearball_points::SphereIndex;
///
/// let stars = SphereIndex::new(&[[359.9, 0.0], [0.1, 0.0]])?;
/// let apart = stars.centers().without_self().kth_distances(&[1])?;
/// assert!((apart[0] - 0.2).abs() < 1e-12);
/// # Ok::<(), nearball_points::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SphereIndex {
    vectors: PointIndex<3>,
    arcs: Arcs,
}

impl SphereIndex {
    /// Indexes `places`, for distances in degrees. A latitude past ±90 is an error.
    pub fn new(places: &[[f64; 2]]) -> Result<Self, Error> {
        let vectors = places.iter().enumerate().map(|(id, at)| unit_vector(Item::Point(id), at));
        let vectors = PointIndex::new(&vectors.collect::<Result<Vec<_>, _>>()?)?;
        Ok(Self { vectors, arcs: Arcs::DEGREES })
    }

    /// Measures in the unit of `radius` instead: 6371.0088 gives kilometres on the Earth, and 1
    /// gives radians.
    pub fn with_radius(self, radius: f64) -> Result<Self, Error> {
        if !(0.0 < radius && radius <= MAX_MAGNITUDE) {
            return Err(Error::SphereRadius(radius));
        }
        Ok(Self { arcs: Arcs { per_radian: radius }, ..self })
    }

    /// The number of places.
    pub fn len(&self) -> usize {
        self.vectors.len()
    }

    /// Whether there are no places.
    pub fn is_empty(&self) -> bool {
        self.vectors.is_empty()
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.vectors.memory_usage()
    }

    /// A batch of queries at `places`.
    pub fn queries<'a>(&'a self, places: &'a [[f64; 2]]) -> Batch<'a> {
        Batch::new(&self.vectors, Some(places.as_flattened()), Some(self.arcs))
    }

    /// A batch with a query at each indexed place.
    pub fn centers(&self) -> Batch<'_> {
        Batch::new(&self.vectors, None, Some(self.arcs))
    }
}
