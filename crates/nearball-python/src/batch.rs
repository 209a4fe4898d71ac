//! The native batch: checked queries on an index, with one method for each verb.
//!
//! The Python layer makes a batch for each call. A batch carries the weights of its index, if that
//! has any. A verb that takes weights applies them by [`Index::weigh`], and so serves both `Index`
//! and `WeightedIndex`. The Python layer calls the other verbs only on a batch without weights.

use std::sync::Arc;

use nearball::points::internal::Searcher;
use nearball::points::memory;
use nearball::{Covariances, Pairs, Values};
use nearball_dynamic::Error;
use nearball_engine::ListGrowth;
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PySet, PyTuple};

use crate::arguments::{
    Argument, as_count, as_number, as_numbers, as_queries, as_radii, as_radius, as_ranks,
};
use crate::arrays::{self, Hits, Integers, Labels, Lists, Reals, Shaped, copy, copy_slice, shaped};
use crate::index::Index;
use crate::objects;
use crate::smoothing::Smoothing;
use crate::task::{Runner, Workload};

/// The owned parts of a [`nearball::Batch`], which a task can take to another thread.
struct Request {
    index: Index,
    /// The coordinates of one query after another, or `None` if the queries are the index's
    /// centres.
    queries: Option<Vec<f64>>,
    is_without_self: bool,
}

impl Request {
    fn batch(&self) -> Result<nearball::Batch<'_>, Error> {
        let batch = match &self.queries {
            Some(queries) => self.index.measured(self.index.balls.queries(queries)?),
            None => self.index.centers(),
        };
        Ok(if self.is_without_self { batch.without_self() } else { batch })
    }
}

fn strict_if(is_strict: bool, batch: nearball::Batch<'_>) -> nearball::Batch<'_> {
    if is_strict { batch.strict() } else { batch }
}

type Outcome<T> = Result<T, nearball::Error>;

#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Batch {
    runner: Runner,
    request: Arc<Request>,
    /// The shape of a result that has one value for each query.
    shape: Vec<usize>,
}

impl Batch {
    fn len(&self) -> usize {
        self.shape.iter().product()
    }

    fn has_weights(&self) -> bool {
        self.request.index.has_weights()
    }

    /// A number of balls, which is whole and from 1, or under weights any real number.
    fn count_or_weight(&self, value: &Argument<'_>, name: &str) -> PyResult<f64> {
        if self.has_weights() { as_number(value, name) } else { Ok(as_count(value, name)? as f64) }
    }

    /// A number of balls for each query as `intp`, or under weights a sum as `float64`.
    fn amounts<'py>(&self, py: Python<'py>, sums: Vec<f64>) -> PyResult<Shaped<'py>> {
        if self.has_weights() {
            return shaped(sums.into_pyarray(py), &self.shape);
        }
        // The two types have one size, so the vector is reused. Shares of ties may add up to just under k.
        let counts: Vec<_> = sums.into_iter().map(|sum| (sum + 0.5) as isize).collect();
        shaped(counts.into_pyarray(py), &self.shape)
    }

    /// Runs `call` without the GIL, and gives it the batch and its index.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl Fn(nearball::Batch<'_>, &Index) -> Outcome<T> + Send + Sync + 'static,
    ) -> PyResult<T> {
        self.run_with(py, None, move |batch, index, _| call(batch, index))
    }

    /// As [`Self::run`], for a verb on pairs, whose `call` is also given the `other` index.
    fn run_with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        other: Option<&Index>,
        call: impl Fn(nearball::Batch<'_>, &Index, Option<&Index>) -> Outcome<T> + Send + Sync + 'static,
    ) -> PyResult<T> {
        let (request, other) = (Arc::clone(&self.request), other.cloned());
        let items = self.len() + other.as_ref().map_or(0, |other| other.balls.len());
        self.runner.run(py, Workload::Searches(items), (self.len(), "query"), move |status| {
            Ok(call(request.batch()?.monitor(&status.monitor), &request.index, other.as_ref())?)
        })
    }

    /// The ids of the pairs within `r`, for `KDTree`. Without their distances, pairs take a third
    /// less memory.
    fn pair_ids(
        &self,
        r: &Argument<'_>,
        other: Option<&Index>,
        strict: bool,
    ) -> PyResult<Vec<[usize; 2]>> {
        let (py, radius) = (r.py(), as_radius(r, "r")?);
        self.run_with(py, other, move |batch, _, other| {
            let (batch, other) = (strict_if(strict, batch), other.map(Index::centers));
            let mut rows = Vec::new();
            let mut growth = ListGrowth::among(batch.len() + other.map_or(0, |other| other.len()));
            let count = || Ok(batch.pair_counts(&[radius], other)?[0]);
            let append = |Pairs { i, j, .. }: &Pairs| {
                let more = growth.room_for::<[usize; 2], _>(i.len(), count, |refusal| {
                    nearball::Error::Memory(refusal.bytes)
                })?;
                memory::try_reserve(&mut rows, more)?;
                rows.extend(i.iter().zip(j).map(|(&i, &j)| [i, j]));
                Ok(())
            };
            batch.try_for_each_pairs(radius, other, append).map(|()| rows)
        })
    }
}

#[pymethods]
impl Batch {
    /// `None` for the `queries` stands for the index's centres. Errors call the queries by `name`.
    #[new]
    fn new(
        index: &Index,
        queries: Option<&Argument<'_>>,
        name: &str,
        exclude_self: &Argument<'_>,
        workers: &Argument<'_>,
        progress: &Argument<'_>,
    ) -> PyResult<Self> {
        let is_one_query = queries
            .is_some_and(|given| given.len().is_ok_and(|len| len == index.balls.dimension()));
        let runner = match is_one_query {
            true => Runner::for_one_query(workers, progress)?,
            false => Runner::new(workers, progress)?,
        };
        let is_without_self = exclude_self.is_truthy()?;
        let (queries, shape) = match queries {
            None => (None, vec![index.centers().len()]),
            Some(_) if is_without_self => {
                return Err(PyValueError::new_err(
                    "exclude_self needs queries=None, which stands for the centres",
                ));
            }
            Some(given) => {
                let queries = as_queries(given, index.balls.dimension(), name)?;
                (Some(queries.numbers), queries.shape)
            }
        };
        let request = Arc::new(Request { index: index.clone(), queries, is_without_self });
        Ok(Self { runner, request, shape })
    }

    fn kth_nearest<'py>(&self, k: &Argument<'py>, eps: &Argument<'py>) -> PyResult<Hits<'py>> {
        let (py, k, eps) = (k.py(), self.count_or_weight(k, "k")?, as_number(eps, "eps")?);
        let hits = self.run(py, move |batch, index| index.weigh(batch.eps(eps)).kth_nearest(k))?;
        arrays::hits(py, &hits, &self.shape)
    }

    fn kth_distances<'py>(&self, k: &Argument<'py>, eps: &Argument<'py>) -> PyResult<Shaped<'py>> {
        let (ks, columns) = if self.has_weights() { as_numbers(k)? } else { as_ranks(k)? };
        let (py, eps) = (k.py(), as_number(eps, "eps")?);
        let distances =
            self.run(py, move |batch, index| index.weigh(batch.eps(eps)).kth_distances(&ks))?;
        shaped(distances.into_pyarray(py), &[&self.shape[..], &columns].concat())
    }

    /// For each query, the distance at a rank of its own.
    fn kth_distance_each<'py>(&self, ks: PyReadonlyArray1<'py, usize>) -> PyResult<Reals<'py>> {
        let (py, ks) = (ks.py(), copy(&ks)?);
        Ok(self.run(py, move |batch, _| batch.kth_distance_each(&ks))?.into_pyarray(py))
    }

    fn mean_distance<'py>(
        &self,
        k: &Argument<'py>,
        power: &Argument<'py>,
        eps: &Argument<'py>,
    ) -> PyResult<Shaped<'py>> {
        let (py, k, power, eps) =
            (k.py(), as_number(k, "k")?, as_number(power, "power")?, as_number(eps, "eps")?);
        let means =
            self.run(py, move |batch, index| index.weigh(batch.eps(eps)).mean_distance(k, power))?;
        shaped(means.into_pyarray(py), &self.shape)
    }

    /// Counts as `intp`, or under weights sums as `float64`. Errors call the radius by `name`.
    fn count<'py>(
        &self,
        radius: &Argument<'py>,
        name: &str,
        delta: &Argument<'py>,
        strict: bool,
    ) -> PyResult<Shaped<'py>> {
        let (py, radii, delta) =
            (radius.py(), as_radii(radius, &self.shape, name)?, as_number(delta, "delta")?);
        let sums = self.run(py, move |batch, index| {
            index.weigh(strict_if(strict, batch).delta(delta)).count(&radii)
        })?;
        self.amounts(py, sums)
    }

    /// The sums or the averages of `values`, which have a row for each ball, and one axis or two.
    fn sums<'py>(
        &self,
        values: PyReadonlyArrayDyn<'py, f64>,
        smoothing: &Smoothing,
        is_average: bool,
    ) -> PyResult<Shaped<'py>> {
        let (py, rows, smoothing) = (values.py(), values.as_slice()?, smoothing.clone());
        let last_axis = values.shape().get(1..).unwrap_or_default();
        let columns = last_axis.iter().product();
        let call = move |batch: nearball::Batch<'_>, index: &Index, rows: &[f64]| {
            let (batch, values) =
                (index.weigh(smoothing.apply(batch)), Values::rows(rows, columns));
            match is_average {
                true => batch.average(&values, smoothing.neighborhood()),
                false => batch.sum(&values, smoothing.neighborhood()),
            }
        };
        let Request { index, .. } = &*self.request;
        let borrowed = self.runner.try_borrowing(py, self.len(), rows.len(), &|status| {
            Ok(call(self.request.batch()?.monitor(&status.monitor), index, rows)?)
        })?;
        let sums = match borrowed {
            Some(sums) => sums,
            None => {
                let rows = copy_slice(rows)?;
                self.run(py, move |batch, index| call(batch, index, &rows))?
            }
        };
        shaped(sums.into_pyarray(py), &[&self.shape, last_axis].concat())
    }

    fn density<'py>(&self, py: Python<'py>, smoothing: &Smoothing) -> PyResult<Shaped<'py>> {
        let smoothing = smoothing.clone();
        let densities = self.run(py, move |batch, index| {
            index.weigh(smoothing.apply(batch)).density(smoothing.neighborhood())
        })?;
        shaped(densities.into_pyarray(py), &self.shape)
    }

    /// The counts, the means and the covariance matrices. Without weights, the counts are `intp`.
    fn covariance<'py>(
        &self,
        py: Python<'py>,
        smoothing: &Smoothing,
    ) -> PyResult<(Shaped<'py>, Shaped<'py>, Shaped<'py>)> {
        let (smoothing, dimension) = (smoothing.clone(), self.request.index.balls.dimension());
        let Covariances { counts, means, covariances, .. } = self
            .run(py, move |batch, index| index.weigh(batch).covariance(smoothing.neighborhood()))?;
        Ok((
            self.amounts(py, counts)?,
            shaped(means.into_pyarray(py), &[&self.shape[..], &[dimension]].concat())?,
            shaped(covariances.into_pyarray(py), &[&self.shape[..], &[dimension; 2]].concat())?,
        ))
    }

    /// The shape of a result that has one value for each query.
    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.shape)
    }

    /// The distances and the ids of the `k` nearest balls along a last axis, padded with infinity
    /// and the number of balls. At k = 1, `squeeze` leaves out that axis.
    fn nearest<'py>(
        &self,
        k: &Argument<'py>,
        max_distance: Option<&Argument<'py>>,
        strict: bool,
        squeeze: bool,
    ) -> PyResult<(Shaped<'py>, Shaped<'py>)> {
        let (py, k, n) = (k.py(), as_count(k, "k")?, self.request.index.balls.len());
        let radii =
            max_distance.map(|radii| as_radii(radii, &self.shape, "max_distance")).transpose()?;
        let most = k.min(n.saturating_sub(self.request.is_without_self.into()));
        let list = move |batch: nearball::Batch<'_>, _: &Index| match &radii {
            Some(radii) => strict_if(strict, batch).nearest_within(most, radii),
            None => batch.nearest(most),
        };
        let lists = (most > 0).then(|| self.run(py, list)).transpose()?;
        let (distances, ids) = arrays::padded(py, lists, [self.len(), k], n)?;
        let shape =
            [&self.shape[..], if squeeze && k == 1 { &[] } else { std::slice::from_ref(&k) }]
                .concat();
        Ok((shaped(distances, &shape)?, shaped(ids, &shape)?))
    }

    /// For each query, the balls whose distance is from `inner` to `outer`.
    fn between<'py>(&self, inner: &Argument<'py>, outer: &Argument<'py>) -> PyResult<Lists<'py>> {
        let py = inner.py();
        let (inner, outer) =
            (as_radii(inner, &self.shape, "radius")?, as_radii(outer, &self.shape, "radius")?);
        Ok(arrays::lists(py, self.run(py, move |batch, _| batch.between(&inner, &outer))?))
    }

    /// The ids of the balls that any query reaches. Each query has one of the `radii`, which may be infinite.
    fn reached<'py>(&self, radii: PyReadonlyArray1<'py, f64>) -> PyResult<Integers<'py>> {
        let (py, radii) = (radii.py(), copy(&radii)?);
        Ok(arrays::integers(
            py,
            self.run(py, move |batch, _| Searcher::new(batch.into())?.reached(&radii))?,
        ))
    }

    /// The ascending ids within `r`: a list for a single query, and otherwise an array of lists.
    fn id_lists<'py>(&self, r: &Argument<'py>) -> PyResult<Shaped<'py>> {
        let (radii, n) = (as_radii(r, &self.shape, "r")?, self.request.index.balls.len());
        let found = self.run(r.py(), move |batch, _| batch.by_id().within(&radii))?;
        let mut lists = objects::id_lists(r.py(), &found.offsets, &found.ids, n)?;
        match lists.pop_if(|_| self.shape.is_empty()) {
            Some(only) => Ok(only.into_bound(r.py())),
            None => shaped(lists.into_pyarray(r.py()), &self.shape),
        }
    }

    /// For each centre, a list of the ascending ids of the balls of `other` within `r`.
    fn partner_lists<'py>(
        &self,
        r: &Argument<'py>,
        other: &Index,
        strict: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let pairs = self.pair_ids(r, Some(other), strict)?;
        objects::partner_lists(r.py(), pairs, [self.len(), other.balls.len()])
    }

    /// Counts as `int64`, or sums as `float64` if either index has weights.
    fn pair_counts<'py>(
        &self,
        radii: PyReadonlyArray1<'py, f64>,
        other: Option<&Index>,
        delta: &Argument<'py>,
        strict: bool,
    ) -> PyResult<Shaped<'py>> {
        let (py, delta) = (radii.py(), as_number(delta, "delta")?);
        let radii = as_radii(radii.as_any(), &[radii.len()], "radii")?;
        if self.has_weights() || other.is_some_and(Index::has_weights) {
            let sums = self.run_with(py, other, move |batch, index, other| {
                let batch = index.weigh(strict_if(strict, batch).delta(delta));
                batch.pair_counts(&radii, other.map(Index::weighted_centers))
            })?;
            return Ok(sums.into_pyarray(py).into_any());
        }
        // The number of pairs may be past 2⁵³, where a weighted batch's `f64` would round it.
        let counts = self.run_with(py, other, move |batch, _, other| {
            strict_if(strict, batch).delta(delta).pair_counts(&radii, other.map(Index::centers))
        })?;
        let counts: Vec<_> = counts.into_iter().map(u64::cast_signed).collect();
        Ok(counts.into_pyarray(py).into_any())
    }

    /// The weight of the pairs in each bin, whose ascending upper ends are the `edges`.
    fn pair_histogram<'py>(
        &self,
        edges: PyReadonlyArray1<'py, f64>,
        other: &Index,
    ) -> PyResult<Reals<'py>> {
        let (py, edges) = (edges.py(), as_radii(edges.as_any(), &[edges.len()], "radii")?);
        let sums = self.run_with(py, Some(other), move |batch, index, other| {
            index.weigh(batch).pair_histogram(&edges, other.map(Index::weighted_centers))
        })?;
        Ok(sums.into_pyarray(py))
    }

    /// The two ids and the gap of each pair within `radius`. Errors call the radius by `name`.
    fn pairs<'py>(
        &self,
        radius: &Argument<'py>,
        name: &str,
        other: Option<&Index>,
        strict: bool,
    ) -> PyResult<(Integers<'py>, Integers<'py>, Reals<'py>)> {
        let (py, radius) = (radius.py(), as_radius(radius, name)?);
        let Pairs { i, j, distances, .. } = self.run_with(py, other, move |batch, _, other| {
            strict_if(strict, batch).pairs(radius, other.map(Index::centers))
        })?;
        Ok((arrays::integers(py, i), arrays::integers(py, j), distances.into_pyarray(py)))
    }

    /// The ids of the index's pairs within `r`, as an array with a row for each pair.
    fn pair_rows<'py>(&self, r: &Argument<'py>, strict: bool) -> PyResult<Shaped<'py>> {
        let rows = self.pair_ids(r, None, strict)?;
        let shape = [rows.len(), 2];
        shaped(arrays::integers(r.py(), rows.into_flattened()), &shape)
    }

    /// The ids of the index's pairs within `r`, as a set of tuples.
    fn pair_set<'py>(&self, r: &Argument<'py>, strict: bool) -> PyResult<Bound<'py, PySet>> {
        objects::pair_set(r.py(), &self.pair_ids(r, None, strict)?, self.len())
    }

    fn dbscan<'py>(
        &self,
        radius: &Argument<'py>,
        min_count: &Argument<'py>,
    ) -> PyResult<Labels<'py>> {
        let (py, radius) = (radius.py(), as_radius(radius, "radius")?);
        let min_count = self.count_or_weight(min_count, "min_count")?;
        let clusters =
            self.run(py, move |batch, index| index.weigh(batch).dbscan(radius, min_count))?;
        Ok((arrays::labels(py, &clusters.labels)?, clusters.is_core.into_pyarray(py)))
    }
}
