//! Points on a sphere.

use nearball_engine::Arcs;
use nearball_quadtree::MAX_MAGNITUDE;

use crate::batch::Batch;
use crate::error::{Error, Item, try_collect_all};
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
    pub(crate) vectors: PointIndex<3>,
    pub(crate) arcs: Arcs,
}

// The methods that build and search are inline. So they compile in the caller's crate, if at all,
// and share its copy of the three-dimensional code.
impl SphereIndex {
    /// Indexes `places`, for distances in degrees.
    ///
    /// # Errors
    ///
    /// [`Error::Latitude`] for a latitude past ±90, and otherwise as for [`PointIndex::new`].
    #[inline]
    pub fn new(places: &[[f64; 2]]) -> Result<Self, Error> {
        let vectors = places.iter().enumerate().map(|(id, at)| unit_vector(Item::Point(id), at));
        let vectors = PointIndex::new(&try_collect_all(vectors)?)?;
        Ok(Self { vectors, arcs: Arcs::DEGREES })
    }

    /// Measures in the unit of `radius` instead: 6371.0088 gives kilometres on the Earth, and 1
    /// gives radians.
    ///
    /// # Errors
    ///
    /// [`Error::SphereRadius`] unless `radius` is above 0 and at most 1e150.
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
