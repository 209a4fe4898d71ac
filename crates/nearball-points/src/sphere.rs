//! Points on a sphere.

use nearball_engine::Arcs;
use nearball_quadtree::MAX_MAGNITUDE;

use crate::batch::Batch;
use crate::error::{Error, Item, checked};
use crate::index::PointIndex;
use crate::places::unit_vector;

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

// The methods that build and search are inline. So they compile in the caller's crate, if at all,
// and share its copy of the three-dimensional code.
impl SphereIndex {
    /// Indexes `places`, for distances in degrees. A latitude past ±90 is an error.
    #[inline]
    pub fn new(places: &[[f64; 2]]) -> Result<Self, Error> {
        let vectors = places.iter().enumerate().map(|(id, at)| unit_vector(Item::Point(id), at));
        let vectors = PointIndex::new(&checked(vectors)?)?;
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
    #[inline]
    pub fn queries<'a>(&'a self, places: &'a [[f64; 2]]) -> Batch<'a> {
        Batch::new(&self.vectors, Some(places.as_flattened()), Some(self.arcs))
    }

    /// A batch with a query at each indexed place.
    #[inline]
    pub fn centers(&self) -> Batch<'_> {
        Batch::new(&self.vectors, None, Some(self.arcs))
    }
}
