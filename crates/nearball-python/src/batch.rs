//! Queries on an index, and the calls that answer them in the queries' shape.

use std::sync::Arc;

use nearball::Pairs;
use nearball_dynamic::Error;
use nearball_engine::ListGrowth;
use nearball_engine::room::{self, NoRoom};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PySet};

use crate::arguments::{Argument, as_count, as_number, as_queries, as_radius, as_ranks, as_reach};
use crate::arrays::{self, Hits, Labels, Lists, Reals, Shaped, Wholes, copy, shaped};
use crate::index::Index;
use crate::objects;
use crate::task::{Load, Runner};

/// All that makes a [`nearball::Batch`], owned.
struct Request {
    index: Index,
    /// None for the centres.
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

pub(crate) fn strict_if(is_strict: bool, batch: nearball::Batch<'_>) -> nearball::Batch<'_> {
    if is_strict { batch.strict() } else { batch }
}

type Outcome<T> = Result<T, nearball::Error>;

#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Batch {
    runner: Runner,
    request: Arc<Request>,
    /// That of one value for each query.
    pub(crate) shape: Vec<usize>,
}

impl Batch {
    fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl Fn(nearball::Batch<'_>) -> Outcome<T> + Send + Sync + 'static,
    ) -> PyResult<T> {
        self.run_with(py, None, move |batch, _| call(batch))
    }

    /// `call` is also given the centres of `other`.
    pub(crate) fn run_with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        other: Option<&Index>,
        call: impl Fn(nearball::Batch<'_>, Option<nearball::Batch<'_>>) -> Outcome<T>
        + Send
        + Sync
        + 'static,
    ) -> PyResult<T> {
        let (request, other) = (Arc::clone(&self.request), other.cloned());
        let load = Load::Searches(self.len() + other.as_ref().map_or(0, |other| other.balls.len()));
        self.runner.run(py, load, (self.len(), "query"), move |status| {
            Ok(call(request.batch()?.monitor(&status.monitor), other.as_ref().map(Index::centers))?)
        })
    }

    /// The ids of the pairs within SciPy's `r`. Without distances, they take a third less memory.
    fn pair_ids(
        &self,
        r: &Argument<'_>,
        other: Option<&Index>,
        strict: bool,
    ) -> PyResult<Vec<[usize; 2]>> {
        let (py, radius) = (r.py(), as_radius(r, "r")?);
        self.run_with(py, other, move |batch, other| {
            let (batch, mut rows) = (strict_if(strict, batch), Vec::new());
            let mut growth = ListGrowth::among(batch.len() + other.map_or(0, |other| other.len()));
            let count = || Ok(batch.pair_counts(&[radius], other)?[0]);
            let no_room = |NoRoom(bytes)| nearball::Error::Memory(bytes);
            let append = |Pairs { i, j, .. }: &Pairs| {
                let more = growth.room_for::<[usize; 2], _>(i.len(), count, no_room)?;
                room::enlarge(&mut rows, more).map_err(no_room)?;
                rows.extend(i.iter().zip(j).map(|(&i, &j)| [i, j]));
                Ok(())
            };
            batch.try_for_each_pairs(radius, other, append).map(|()| rows)
        })
    }
}

#[pymethods]
impl Batch {
    /// Errors call the queries by `name`.
    #[new]
    fn new(
        index: &Index,
        queries: Option<&Argument<'_>>,
        name: &str,
        exclude_self: &Argument<'_>,
        workers: &Argument<'_>,
        progress: &Argument<'_>,
    ) -> PyResult<Self> {
        let is_without_self = exclude_self.is_truthy()?;
        let (queries, shape) = match queries {
            None => (None, vec![index.balls.len()]),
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
        Ok(Self { runner: Runner::new(workers, progress)?, request, shape })
    }

    fn kth_nearest<'py>(&self, k: &Argument<'py>, eps: &Argument<'py>) -> PyResult<Hits<'py>> {
        let (py, k, eps) = (k.py(), as_count(k, "k")?, as_number(eps, "eps")?);
        arrays::hits(py, &self.run(py, move |batch| batch.eps(eps).kth_nearest(k))?, &self.shape)
    }

    fn kth_distances<'py>(&self, k: &Argument<'py>, eps: &Argument<'py>) -> PyResult<Shaped<'py>> {
        let (py, (ks, columns), eps) = (k.py(), as_ranks(k)?, as_number(eps, "eps")?);
        let distances = self.run(py, move |batch| batch.eps(eps).kth_distances(&ks))?;
        shaped(distances.into_pyarray(py), &[&self.shape[..], &columns].concat())
    }

    fn kth_distance_each<'py>(&self, ks: PyReadonlyArray1<'py, usize>) -> PyResult<Reals<'py>> {
        let (py, ks) = (ks.py(), copy(&ks)?);
        Ok(self.run(py, move |batch| batch.kth_distance_each(&ks))?.into_pyarray(py))
    }

    fn mean_distance<'py>(
        &self,
        k: &Argument<'py>,
        power: &Argument<'py>,
        eps: &Argument<'py>,
    ) -> PyResult<Shaped<'py>> {
        let (py, k, power, eps) =
            (k.py(), as_number(k, "k")?, as_number(power, "power")?, as_number(eps, "eps")?);
        shaped(
            self.run(py, move |batch| batch.eps(eps).mean_distance(k, power))?.into_pyarray(py),
            &self.shape,
        )
    }

    fn count<'py>(
        &self,
        radius: &Argument<'py>,
        name: &str,
        delta: &Argument<'py>,
        strict: bool,
    ) -> PyResult<Shaped<'py>> {
        let (py, radii, delta) =
            (radius.py(), as_reach(radius, &self.shape, name)?, as_number(delta, "delta")?);
        let counts =
            self.run(py, move |batch| strict_if(strict, batch).delta(delta).count(&radii))?;
        shaped(arrays::wholes(py, counts), &self.shape)
    }

    /// Distances and ids along a last axis, which `squeeze` leaves out at k = 1.
    fn nearest<'py>(
        &self,
        k: &Argument<'py>,
        max_distance: Option<&Argument<'py>>,
        strict: bool,
        squeeze: bool,
    ) -> PyResult<(Shaped<'py>, Shaped<'py>)> {
        let (py, k, n) = (k.py(), as_count(k, "k")?, self.request.index.balls.len());
        let radii =
            max_distance.map(|radii| as_reach(radii, &self.shape, "max_distance")).transpose()?;
        let most = k.min(n.saturating_sub(self.request.is_without_self.into()));
        let list = move |batch: nearball::Batch<'_>| match &radii {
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

    fn between<'py>(&self, inner: &Argument<'py>, outer: &Argument<'py>) -> PyResult<Lists<'py>> {
        let py = inner.py();
        let (inner, outer) =
            (as_reach(inner, &self.shape, "radius")?, as_reach(outer, &self.shape, "radius")?);
        Ok(arrays::lists(py, self.run(py, move |batch| batch.between(&inner, &outer))?))
    }

    /// The ids within `r`, ascending: a list, or an array of lists.
    fn id_array<'py>(&self, r: &Argument<'py>) -> PyResult<Shaped<'py>> {
        let (radii, n) = (as_reach(r, &self.shape, "r")?, self.request.index.balls.len());
        let found = self.run(r.py(), move |batch| batch.by_id().within(&radii))?;
        let mut lists = objects::id_lists(r.py(), &found.offsets, &found.ids, n)?;
        match lists.pop_if(|_| self.shape.is_empty()) {
            Some(only) => Ok(only.into_bound(r.py())),
            None => shaped(lists.into_pyarray(r.py()), &self.shape),
        }
    }

    /// For each centre, the ids of `other` within `r`, ascending.
    fn partner_lists<'py>(
        &self,
        r: &Argument<'py>,
        other: &Index,
        strict: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let pairs = self.pair_ids(r, Some(other), strict)?;
        objects::partner_lists(r.py(), pairs, [self.len(), other.balls.len()])
    }

    fn pair_counts<'py>(
        &self,
        radii: PyReadonlyArray1<'py, f64>,
        other: Option<&Index>,
        delta: &Argument<'py>,
        strict: bool,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let (py, delta) = (radii.py(), as_number(delta, "delta")?);
        let radii = as_reach(radii.as_any(), &[radii.len()?], "radii")?;
        let counts = self.run_with(py, other, move |batch, other| {
            strict_if(strict, batch).delta(delta).pair_counts(&radii, other)
        });
        Ok(counts?.into_iter().map(u64::cast_signed).collect::<Vec<_>>().into_pyarray(py))
    }

    fn pairs<'py>(
        &self,
        radius: &Argument<'py>,
        name: &str,
        other: Option<&Index>,
        strict: bool,
    ) -> PyResult<(Wholes<'py>, Wholes<'py>, Reals<'py>)> {
        let (py, radius) = (radius.py(), as_radius(radius, name)?);
        let Pairs { i, j, distances, .. } = self.run_with(py, other, move |batch, other| {
            strict_if(strict, batch).pairs(radius, other)
        })?;
        Ok((arrays::wholes(py, i), arrays::wholes(py, j), distances.into_pyarray(py)))
    }

    /// The ids of the pairs within the index, a row a pair.
    fn pair_rows<'py>(&self, r: &Argument<'py>, strict: bool) -> PyResult<Shaped<'py>> {
        let rows = self.pair_ids(r, None, strict)?;
        let shape = [rows.len(), 2];
        shaped(arrays::wholes(r.py(), rows.into_flattened()), &shape)
    }

    fn pair_set<'py>(&self, r: &Argument<'py>, strict: bool) -> PyResult<Bound<'py, PySet>> {
        objects::pair_set(r.py(), &self.pair_ids(r, None, strict)?, self.len())
    }

    fn dbscan<'py>(
        &self,
        radius: &Argument<'py>,
        min_count: &Argument<'py>,
    ) -> PyResult<Labels<'py>> {
        let (py, radius, min_count) =
            (radius.py(), as_radius(radius, "radius")?, as_count(min_count, "min_count")?);
        arrays::labels(py, self.run(py, move |batch| batch.dbscan(radius, min_count))?)
    }
}
