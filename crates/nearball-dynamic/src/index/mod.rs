//! The fast index, in any dimension and metric.
//!
//! The dimension is hidden behind a trait object. That costs one virtual call for a whole batch, so
//! the searches are as fast as those of [`BallIndex`].

mod file;

use std::any::Any;
use std::fmt;

use nearball::points::file::Contents;
use nearball::points::memory;
use nearball::points::{PointIndex, Step};
use nearball::range::RangeIndex;
use nearball::{BallIndex, Batch, SphereIndex};

use crate::balls::Balls;
use crate::error::{Error, check_length, points};
use crate::in_dimension;
use crate::metric::Metric;
use crate::space::Space;

/// A static set of balls, or of places on a sphere. A ball's id is its position in the input.
///
/// ```
/// # use nearball_dynamic::{Balls, Index, Space};
/// let discs = Balls::new(2, &[0.0, 0.0, 10.0, 0.0], Some(&[1.0, 2.0]))?;
/// let index = Index::new(discs, &Space::default())?;
/// assert_eq!(index.queries(&[4.0, 0.0])?.kth_distances(&[1, 2])?, [3.0, 4.0]);
/// # Ok::<(), nearball_dynamic::Error>(())
/// ```
pub struct Index {
    body: Body,
    dimension: usize,
    space: Space,
}

enum Body {
    /// The index for every metric but the sphere.
    Cartesian(Box<dyn AnyBallIndex>),
    Sphere {
        index: Box<SphereIndex>,
        /// The longitudes and latitudes as given. The index holds unit vectors, from which these
        /// could not be recovered exactly.
        places: Vec<f64>,
    },
}

/// Quorum clusters. The full clusters come in order of radius. A cluster with fewer members comes
/// last.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clusters {
    /// Their centres, end to end.
    pub centers: Vec<f64>,
    /// Their radii.
    pub radii: Vec<f64>,
    /// For each ball, the position of its cluster in `radii`.
    pub labels: Vec<usize>,
}

impl Index {
    /// Indexes `balls`, which may overlap. On a sphere they must be points of dimension 2.
    ///
    /// # Errors
    ///
    /// - Those of [`Space::check`].
    /// - [`Error::Search`] for a bad coordinate, radius, latitude, period or sphere radius, for too
    ///   many balls, or if memory runs out.
    /// - [`Error::Length`] if the number of periods does not suit the dimension.
    /// - On a sphere, [`Error::Length`] unless the dimension is 2, and [`Error::SizeOnSphere`] for
    ///   a radius other than 0.
    pub fn new(balls: Balls<'_>, space: &Space) -> Result<Self, Error> {
        space.check()?;
        let Balls { dimension, centers, radii } = balls;
        let body = if space.metric == Metric::Sphere {
            check_length("coordinates, a longitude and a latitude,", dimension, 2)?;
            if let Some(id) = radii.iter().position(|&radius| radius != 0.0) {
                return Err(Error::SizeOnSphere(id));
            }
            let mut index = SphereIndex::new(points(centers)?)?;
            if let Some(radius) = space.sphere_radius {
                index = index.with_radius(radius)?;
            }
            let places = memory::try_collect(centers.iter().copied())?;
            Body::Sphere { index: Box::new(index), places }
        } else {
            Body::Cartesian(in_dimension!(dimension, D => {
                let centers = PointIndex::<D>::periodic(balls.iter(), space.periods()?)?;
                Box::new(BallIndex::from(RangeIndex::from(centers)))
            }))
        };
        Ok(Self { body, dimension, space: space.in_full(dimension) })
    }

    pub(crate) fn from_euclidean<const D: usize>(index: BallIndex<D>, space: Space) -> Self {
        Self { body: Body::Cartesian(Box::new(index)), dimension: D, space }
    }

    pub(crate) fn as_sphere_index(&self) -> Option<&SphereIndex> {
        if let Body::Sphere { index, .. } = &self.body { Some(index) } else { None }
    }

    /// The number of coordinates in a centre or a query.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The metric and its settings. If any axis is periodic, there is an entry for each.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The number of balls.
    pub fn len(&self) -> usize {
        self.centers().len()
    }

    /// Whether there are no balls.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The centres end to end, and the radii, in input order. Along a periodic axis, the centres
    /// are wrapped into the box.
    ///
    /// The vectors take `8 · (dimension + 1)` bytes for each ball. Like any plain allocation, they
    /// abort the process if the system refuses them.
    pub fn to_balls(&self) -> (Vec<f64>, Vec<f64>) {
        match &self.body {
            Body::Cartesian(index) => index.to_balls(),
            Body::Sphere { index, places } => (places.clone(), vec![0.0; index.len()]),
        }
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        match &self.body {
            Body::Cartesian(index) => index.memory_usage(),
            Body::Sphere { index, places } => index.memory_usage() + size_of_val(&**places),
        }
    }

    /// The number of nodes and leaves in its tree; none on a sphere, which does not show its tree.
    pub fn node_count(&self) -> Option<usize> {
        if let Body::Cartesian(index) = &self.body { Some(index.node_count()) } else { None }
    }

    /// A batch of the queries that stand end to end in `numbers`.
    ///
    /// # Errors
    ///
    /// [`Error::Ragged`] if the last query is incomplete. The batch checks the coordinates when it
    /// runs.
    pub fn queries<'a>(&'a self, numbers: &'a [f64]) -> Result<Batch<'a>, Error> {
        Ok(self.with_metric(match &self.body {
            Body::Cartesian(index) => index.queries(numbers)?,
            Body::Sphere { index, .. } => index.queries(points(numbers)?),
        }))
    }

    /// A batch with a query at each centre, in input order.
    pub fn centers(&self) -> Batch<'_> {
        self.with_metric(match &self.body {
            Body::Cartesian(index) => index.centers(),
            Body::Sphere { index, .. } => index.centers(),
        })
    }

    fn with_metric<'a>(&self, batch: Batch<'a>) -> Batch<'a> {
        self.space.metric.for_batch().map_or(batch, |metric| batch.metric(metric))
    }

    /// The ids of two balls that overlap, the lower first; none if the set is disjoint. Touching
    /// balls are disjoint, and repeated points are not.
    ///
    /// # Errors
    ///
    /// [`Error::Metric`] in the Manhattan and Chebyshev metrics. On a sphere, [`Error::Search`]
    /// with `Memory` if memory runs out.
    pub fn find_overlap(&self) -> Result<Option<(usize, usize)>, Error> {
        if self.space.metric != Metric::Sphere {
            return Ok(self.require_euclidean("an overlap check")?.find_overlap());
        }
        if self.len() < 2 {
            return Ok(None);
        }
        let mut nearest = self.centers().without_self().kth_nearest(1)?.into_iter().enumerate();
        Ok(nearest.find(|(_, hit)| hit.distance == 0.0).map(|(id, hit)| (id, hit.id)))
    }

    /// [`BallIndex::quorum_clusters`], in open Euclidean space.
    ///
    /// # Errors
    ///
    /// [`Error::Metric`] in any other metric. [`Error::Search`] unless `2·3^d < k ≤ n`, for a
    /// periodic index, or if memory runs out.
    pub fn quorum_clusters(&self, k: usize) -> Result<Clusters, Error> {
        self.require_euclidean("clustering")?.quorum_clusters(k)
    }

    /// The index if its metric is Euclidean. Otherwise an error says that `what` needs that metric.
    fn require_euclidean(&self, what: &'static str) -> Result<&dyn AnyBallIndex, Error> {
        match &self.body {
            Body::Cartesian(index) if self.space.metric == Metric::Euclidean => Ok(&**index),
            _ => Err(Error::Metric { what, metric: self.space.metric }),
        }
    }

    /// [`Self::require_euclidean`] as the concrete type. `D` must be the index's dimension.
    pub(crate) fn as_ball_index<const D: usize>(
        &self,
        what: &'static str,
    ) -> Result<&BallIndex<D>, Error> {
        let index: &dyn Any = self.require_euclidean(what)?;
        index.downcast_ref().ok_or(nearball::Error::Dimension(D).into())
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("len", &self.len())
            .field("dimension", &self.dimension)
            .field("metric", &self.space.metric)
            .finish_non_exhaustive()
    }
}

/// A [`BallIndex`] of any dimension.
trait AnyBallIndex: Any + Send + Sync {
    fn to_balls(&self) -> (Vec<f64>, Vec<f64>);
    fn memory_usage(&self) -> usize;
    fn node_count(&self) -> usize;
    fn queries<'a>(&'a self, numbers: &'a [f64]) -> Result<Batch<'a>, Error>;
    fn centers(&self) -> Batch<'_>;
    fn contents(&self, metric: nearball::Metric) -> Contents<'_>;
    fn find_overlap(&self) -> Option<(usize, usize)>;
    fn quorum_clusters(&self, k: usize) -> Result<Clusters, Error>;
}

impl<const D: usize> AnyBallIndex for BallIndex<D> {
    fn to_balls(&self) -> (Vec<f64>, Vec<f64>) {
        let centers = self.balls().map(|ball| ball.center).collect::<Vec<_>>();
        (centers.into_flattened(), self.balls().map(|ball| ball.radius).collect())
    }

    fn memory_usage(&self) -> usize {
        self.memory_usage()
    }

    fn node_count(&self) -> usize {
        // The walk does not show the root.
        let mut count = 1;
        self.as_range().as_points().walk(|group| {
            count += usize::from(group.id.is_none());
            Step::Open
        });
        count
    }

    fn queries<'a>(&'a self, numbers: &'a [f64]) -> Result<Batch<'a>, Error> {
        Ok(self.queries(points(numbers)?))
    }

    fn centers(&self) -> Batch<'_> {
        self.centers()
    }

    fn contents(&self, metric: nearball::Metric) -> Contents<'_> {
        Contents::flat(self.as_range().as_points(), metric)
    }

    fn find_overlap(&self) -> Option<(usize, usize)> {
        self.as_range().find_overlap()
    }

    fn quorum_clusters(&self, k: usize) -> Result<Clusters, Error> {
        let clusters = self.quorum_clusters(k)?;
        let mut labels = memory::try_filled(self.len(), 0)?;
        for (number, cluster) in clusters.iter().enumerate() {
            cluster.members.iter().for_each(|&id| labels[id] = number);
        }
        let centers = memory::try_collect(clusters.iter().map(|cluster| cluster.center))?;
        let radii = memory::try_collect(clusters.iter().map(|cluster| cluster.radius))?;
        Ok(Clusters { centers: centers.into_flattened(), radii, labels })
    }
}
