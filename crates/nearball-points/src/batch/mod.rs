//! Many queries at once: [`Batch`] holds them with their options, and each kind of verb has a file.
//!
//! A verb checks its arguments, gets a [`Schedule`] from [`Batch::prepare`], and has that call one search
//! of the engine for each query. [`weighted`] says how one implementation serves with weights and without.

mod covariances;
mod curve;
mod distances;
mod lists;
mod monitor;
mod neighborhood;
mod neighbors;
mod pair_counts;
mod pairs;
mod ranges;
mod schedule;
mod searchable;
mod searcher;
mod spanning;
mod sums;
mod values;
mod weighted;
mod weights;

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use nearball_engine::{Arcs, Measure, Metric, Order, SmoothingKernel};

use crate::error::{Error, Item, catch_refusal, check_point, check_rank, try_collect_all};
use crate::places::unit_vector;
use schedule::{Answers, Schedule};
use searchable::Searchable;

pub use covariances::Covariances;
pub use monitor::Monitor;
pub use neighborhood::Neighborhood;
pub use neighbors::Neighbors;
pub use searcher::{Point, Searcher};
pub use values::Values;
pub use weighted::WeightedBatch;
pub use weights::Weights;

/// Queries on an index, with their options. An index's `queries` and `centers` make one.
///
/// Its calls run in parallel, and give flat results in the order of the queries. They check the
/// queries and the options, so setting an option never fails.
///
/// ```
/// use nearball_points::{Metric, PointIndex};
///
/// let index = PointIndex::new(&[[0.0, 0.0], [1.0, 1.0], [3.0, 2.0]])?;
/// let own = index.centers().without_self().metric(Metric::Chebyshev);
/// assert_eq!(own.kth_distances(&[1, 2])?, [1.0, 3.0, 1.0, 2.0, 2.0, 3.0]);
/// assert_eq!(own.strict().count(&[3.0, 1.0, 3.0])?, [1, 0, 1]);
/// assert_eq!(index.queries(&[[3.0, 3.0]]).nearest(1)?.ids, [2]);
/// # Ok::<(), nearball_points::Error>(())
/// ```
///
/// # Errors
///
/// Any call may give:
///
/// - [`Error::Coordinate`] for a query that is not finite or is past 1e150, and on a sphere
///   [`Error::Latitude`];
/// - [`Error::Unsupported`] for [`without_self`](Self::without_self) on queries that are not the centres,
///   and for a [`metric`](Self::metric) on a sphere;
/// - [`Error::Memory`] if the system refuses memory, and [`Error::Cancelled`] from a [`Monitor`].
#[derive(Clone, Copy)]
#[must_use]
pub struct Batch<'a> {
    index: &'a dyn Searchable,
    /// The queries end to end, or none for the centres.
    points: Option<&'a [f64]>,
    /// The first of `points`, or of the centres, that is in the batch.
    first: usize,
    /// The number of queries.
    len: usize,
    /// Set on a sphere, where `points` are longitudes and latitudes.
    arcs: Option<Arcs>,
    metric: Option<Metric>,
    kernel: SmoothingKernel,
    eps: f64,
    delta: f64,
    is_without_self: bool,
    is_strict: bool,
    /// The order of the lists within a radius.
    order: Order,
    monitor: Option<&'a Monitor>,
    /// Whether this is a first pass, which the monitor does not count as progress.
    is_first_pass: bool,
}

/// # Options
impl<'a> Batch<'a> {
    pub(crate) fn new(
        index: &'a dyn Searchable,
        points: Option<&'a [f64]>,
        arcs: Option<Arcs>,
    ) -> Self {
        let mut batch = Self {
            index,
            points,
            first: 0,
            len: 0,
            arcs,
            metric: None,
            kernel: SmoothingKernel::Flat,
            eps: 0.0,
            delta: 0.0,
            is_without_self: false,
            is_strict: false,
            order: Order::ByDistance,
            monitor: None,
            is_first_pass: false,
        };
        batch.len = points.map_or(index.len(), |points| points.len() / batch.width());
        batch
    }

    /// Measures in `metric`. The default is Euclidean, and a sphere takes none.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric: Some(metric), ..self }
    }

    /// Has the items of a sum, an average or a density count by `kernel`. The default is flat.
    pub fn kernel(self, kernel: SmoothingKernel) -> Self {
        Self { kernel, ..self }
    }

    /// Allows k-th distances, means and [sums](Self::sum) a relative error of `eps`. The default, 0, is exact.
    pub fn eps(self, eps: f64) -> Self {
        Self { eps, ..self }
    }

    /// Allows a count to take in items out to `1 + delta` times its radius. The default, 0, is exact.
    pub fn delta(self, delta: f64) -> Self {
        Self { delta, ..self }
    }

    /// Leaves each query's own item out, by id: its duplicates and the balls around it stay. Only
    /// the centres have an own item.
    pub fn without_self(self) -> Self {
        Self { is_without_self: true, ..self }
    }

    /// Leaves out of counts and lists the items, or the pairs, at exactly the radius.
    pub fn strict(self) -> Self {
        Self { is_strict: true, ..self }
    }

    /// Orders the lists of [`within`](Self::within) and [`between`](Self::between) by id alone.
    pub fn by_id(self) -> Self {
        Self { order: Order::ById, ..self }
    }

    /// Reports to `monitor`, and stops if it is cancelled.
    pub fn monitor(self, monitor: &'a Monitor) -> Self {
        Self { monitor: Some(monitor), ..self }
    }

    /// Keeps only the queries in `rows` that exist, to answer a large batch a part at a time.
    pub fn part(self, rows: Range<usize>) -> Self {
        let rows = rows.start.min(self.len)..rows.end.min(self.len);
        Self { first: self.first + rows.start, len: rows.len(), ..self }
    }

    /// The number of queries.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no queries.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of coordinates in a query as the caller gives it.
    fn width(&self) -> usize {
        if self.arcs.is_some() { 2 } else { self.index.dimension() }
    }

    /// The id of the item that the query in `row` leaves out.
    fn own_id(&self, row: usize) -> Option<usize> {
        self.is_without_self.then_some(self.first + row)
    }

    /// Checks `k` and ε, and gives the rank among all items of the k-th that a query keeps. A query's own
    /// item is at distance 0, so leaving that out moves every rank up by one.
    fn rank(&self, k: usize) -> Result<usize, Error> {
        let n = self.index.len();
        if self.is_without_self && !(1..n).contains(&k) {
            return Err(Error::RankWithoutSelf { k, n });
        }
        check_rank(k, n, self.eps).map(|()| k + usize::from(self.is_without_self))
    }

    fn measure(&self, has_radii: bool) -> Result<Measure, Error> {
        match (self.arcs, self.metric) {
            (None, metric) => Ok(Measure::of(metric.unwrap_or_default(), has_radii)),
            (Some(arcs), None) => Ok(Measure::Arc(arcs)),
            (Some(_), Some(_)) => Err(Error::Unsupported("another metric on a sphere")),
        }
    }

    /// Checks the queries and the metric, and puts the queries in order.
    fn prepare(&self, answers: Answers) -> Result<(Schedule<'a>, Measure), Error> {
        let measure = self.measure(self.index.has_radii())?;
        let schedule = catch_refusal(|| match self.points {
            None if self.len == self.index.len() => Ok(self.index.schedule()),
            _ => Ok(Schedule::new(self.checked_points()?, self.index.dimension(), answers)),
        })?;
        Ok((schedule.for_this_thread(answers), measure))
    }

    /// The queries end to end, in the tree's coordinates, which on a sphere are unit vectors.
    fn checked_points(&self) -> Result<Cow<'a, [f64]>, Error> {
        let Some(points) = self.points else {
            return Ok(self.index.centers(self.first..self.first + self.len).into());
        };
        if self.is_without_self {
            return Err(Error::Unsupported(
                "leaving out self where the queries are not the centres",
            ));
        }
        let points = &points[self.first * self.width()..][..self.len * self.width()];
        let items = (self.first..self.first + self.len).map(Item::BatchQuery);
        if self.arcs.is_some() {
            let vectors = items.zip(points.as_chunks().0).map(|(item, at)| unit_vector(item, at));
            return Ok(try_collect_all(vectors)?.into_flattened().into());
        }
        items
            .zip(points.chunks_exact(self.width()))
            .try_for_each(|(item, at)| check_point(item, at))?;
        Ok(points.into())
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("len", &self.len).finish_non_exhaustive()
    }
}
