//! The fast index, in any dimension and metric.

use std::any::Any;
use std::fmt;

use nearball::points::{PointIndex, Step};
use nearball::range::RangeIndex;
use nearball::{BallIndex, Batch, SphereIndex};
use nearball_engine::room::{self, Gather};

use crate::balls::Balls;
use crate::error::{Error, check_length, no_room, points};
use crate::in_dimension;
use crate::metric::Metric;
use crate::space::Space;

/// A static set of balls, or of places on a sphere. A ball's id is its position in the input.
pub struct Index {
    body: Body,
    dimension: usize,
    metric: Metric,
}

enum Body {
    Flat(Box<dyn Flat>),
    /// The index holds unit vectors, which would not give the places back exactly.
    Sphere {
        index: Box<SphereIndex>,
        places: Vec<f64>,
    },
}

/// Quorum clusters. The full ones come in order of radius, and a short one last.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clusters {
    /// Their centres, end to end.
    pub centers: Vec<f64>,
    /// Their radii.
    pub radii: Vec<f64>,
    /// For each ball, the number of its cluster.
    pub labels: Vec<usize>,
}

impl Index {
    /// Indexes `balls`, which may overlap. On a sphere they must be points of dimension 2.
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
            let places = room::collect(centers.iter().copied()).map_err(no_room)?;
            Body::Sphere { index: Box::new(index), places }
        } else {
            Body::Flat(in_dimension!(dimension, D => {
                let centers = PointIndex::<D>::periodic(balls.iter(), space.periods()?)?;
                Box::new(BallIndex::from(RangeIndex::from(centers)))
            }))
        };
        Ok(Self { body, dimension, metric: space.metric })
    }

    pub(crate) fn euclidean<const D: usize>(index: BallIndex<D>) -> Self {
        Self { body: Body::Flat(Box::new(index)), dimension: D, metric: Metric::Euclidean }
    }

    /// The numbers in a centre or a query.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of balls.
    pub fn len(&self) -> usize {
        self.centers().len()
    }

    /// Whether there are no balls.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The centres end to end, and the radii, in input order. A periodic box has wrapped them.
    pub fn to_balls(&self) -> (Vec<f64>, Vec<f64>) {
        match &self.body {
            Body::Flat(index) => index.to_balls(),
            Body::Sphere { index, places } => {
                (places.iter().copied().gather(), room::repeat(0.0, index.len()))
            }
        }
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        match &self.body {
            Body::Flat(index) => index.memory_usage(),
            Body::Sphere { index, places } => index.memory_usage() + size_of_val(&**places),
        }
    }

    /// The number of nodes and leaves in its tree; none on a sphere, which does not show its tree.
    pub fn node_count(&self) -> Option<usize> {
        if let Body::Flat(index) = &self.body { Some(index.node_count()) } else { None }
    }

    /// A batch of the queries that stand end to end in `numbers`.
    pub fn queries<'a>(&'a self, numbers: &'a [f64]) -> Result<Batch<'a>, Error> {
        Ok(self.measured(match &self.body {
            Body::Flat(index) => index.queries(numbers)?,
            Body::Sphere { index, .. } => index.queries(points(numbers)?),
        }))
    }

    /// A batch with a query at each centre, in input order.
    pub fn centers(&self) -> Batch<'_> {
        self.measured(match &self.body {
            Body::Flat(index) => index.centers(),
            Body::Sphere { index, .. } => index.centers(),
        })
    }

    fn measured<'a>(&self, batch: Batch<'a>) -> Batch<'a> {
        match self.metric {
            Metric::Manhattan => batch.metric(nearball::Metric::Manhattan),
            Metric::Chebyshev => batch.metric(nearball::Metric::Chebyshev),
            Metric::Euclidean | Metric::Sphere => batch,
        }
    }

    /// The ids of two balls that overlap, the lower first; none if the set is disjoint. Touching
    /// balls are disjoint, and repeated points are not.
    pub fn find_overlap(&self) -> Result<Option<(usize, usize)>, Error> {
        if self.metric != Metric::Sphere {
            let index = self.flat("an overlap check")?;
            return room::guard(|| index.find_overlap()).map_err(no_room);
        }
        if self.len() < 2 {
            return Ok(None);
        }
        let mut nearest = self.centers().without_self().kth_nearest(1)?.into_iter().enumerate();
        Ok(nearest.find(|(_, hit)| hit.distance == 0.0).map(|(id, hit)| (id, hit.id)))
    }

    /// [`BallIndex::quorum_clusters`], in open Euclidean space.
    pub fn quorum_clusters(&self, k: usize) -> Result<Clusters, Error> {
        self.flat("clustering")?.quorum_clusters(k)
    }

    /// The index, for something that only the Euclidean metric has.
    fn flat(&self, what: &'static str) -> Result<&dyn Flat, Error> {
        match &self.body {
            Body::Flat(index) if self.metric == Metric::Euclidean => Ok(&**index),
            _ => Err(Error::Metric { what, metric: self.metric }),
        }
    }

    /// [`Self::flat`] with its dimension, which is `D`, as a type.
    pub(crate) fn typed<const D: usize>(&self, what: &'static str) -> Result<&BallIndex<D>, Error> {
        let index: &dyn Any = self.flat(what)?;
        index.downcast_ref().ok_or(nearball::Error::Dimension(D).into())
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("len", &self.len())
            .field("dimension", &self.dimension)
            .field("metric", &self.metric)
            .finish_non_exhaustive()
    }
}

/// A [`BallIndex`] of any dimension.
trait Flat: Any + Send + Sync {
    fn to_balls(&self) -> (Vec<f64>, Vec<f64>);
    fn memory_usage(&self) -> usize;
    fn node_count(&self) -> usize;
    fn queries<'a>(&'a self, numbers: &'a [f64]) -> Result<Batch<'a>, Error>;
    fn centers(&self) -> Batch<'_>;
    fn find_overlap(&self) -> Option<(usize, usize)>;
    fn quorum_clusters(&self, k: usize) -> Result<Clusters, Error>;
}

impl<const D: usize> Flat for BallIndex<D> {
    fn to_balls(&self) -> (Vec<f64>, Vec<f64>) {
        let centers = self.balls().map(|ball| ball.center).gather();
        (centers.into_flattened(), self.balls().map(|ball| ball.radius).gather())
    }

    fn memory_usage(&self) -> usize {
        self.memory_usage()
    }

    fn node_count(&self) -> usize {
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

    fn find_overlap(&self) -> Option<(usize, usize)> {
        self.as_range().find_overlap()
    }

    fn quorum_clusters(&self, k: usize) -> Result<Clusters, Error> {
        let clusters = self.quorum_clusters(k)?;
        let mut labels = room::filled(self.len(), 0).map_err(no_room)?;
        for (number, cluster) in clusters.iter().enumerate() {
            cluster.members.iter().for_each(|&id| labels[id] = number);
        }
        let centers = room::collect(clusters.iter().map(|cluster| cluster.center));
        let radii =
            room::collect(clusters.iter().map(|cluster| cluster.radius)).map_err(no_room)?;
        Ok(Clusters { centers: centers.map_err(no_room)?.into_flattened(), radii, labels })
    }
}
