//! The index, and batches of queries on it.

use std::sync::Arc;

use nearball::Pairs;
use nearball_dynamic::{Balls, Error, Metric, Space};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{self, Hits, Lists, Reals, Wholes, copy};
use crate::errors::to_python;
use crate::task::Runner;

type Input<'py> = PyReadonlyArray1<'py, f64>;

#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Index(pub(crate) Arc<nearball_dynamic::Index>);

#[pymethods]
impl Index {
    #[new]
    fn new(
        runner: &Runner,
        dimension: usize,
        centers: Input<'_>,
        radii: Option<Input<'_>>,
        metric: &str,
        periods: Vec<Option<f64>>,
        sphere_radius: Option<f64>,
    ) -> PyResult<Self> {
        let mut space = Space::new(parse_metric(metric)?);
        (space.periods, space.sphere_radius) = (periods, sphere_radius);
        let (py, centers, radii) =
            (centers.py(), copy(&centers)?, radii.as_ref().map(copy).transpose()?);
        let index = runner.run(py, move |_| {
            nearball_dynamic::Index::new(Balls::new(dimension, &centers, radii.as_deref())?, &space)
        });
        Ok(Self(Arc::new(index?)))
    }

    fn size(&self) -> usize {
        self.0.len()
    }

    fn nodes(&self) -> usize {
        self.0.node_count().unwrap_or_default()
    }

    fn memory_usage(&self) -> usize {
        self.0.memory_usage()
    }

    fn balls<'py>(&self, py: Python<'py>) -> (Reals<'py>, Reals<'py>) {
        let (centers, radii) = py.detach(|| self.0.to_balls());
        (centers.into_pyarray(py), radii.into_pyarray(py))
    }

    fn quorum_clusters<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        k: usize,
    ) -> PyResult<(Reals<'py>, Reals<'py>, Wholes<'py>)> {
        let index = Arc::clone(&self.0);
        let found = runner.run(py, move |_| index.quorum_clusters(k))?;
        Ok((
            found.centers.into_pyarray(py),
            found.radii.into_pyarray(py),
            arrays::wholes(py, found.labels),
        ))
    }
}

fn parse_metric(name: &str) -> PyResult<Metric> {
    Metric::ALL.iter().copied().find(|metric| metric.name() == name).ok_or_else(|| {
        let names: Vec<_> = Metric::ALL.iter().map(|metric| metric.name()).collect();
        PyValueError::new_err(format!("the metric {name:?} is none of {}", names.join(", ")))
    })
}

/// All that makes a [`nearball::Batch`], owned.
struct Request {
    index: Arc<nearball_dynamic::Index>,
    /// None for the centres.
    queries: Option<Vec<f64>>,
    /// In place of the index's own.
    metric: Option<nearball::Metric>,
    is_without_self: bool,
}

impl Request {
    fn batch(&self) -> Result<nearball::Batch<'_>, Error> {
        let Some(queries) = &self.queries else { return Ok(self.centers()) };
        Ok(self.with_options(self.index.queries(queries)?))
    }

    fn centers(&self) -> nearball::Batch<'_> {
        self.with_options(self.index.centers())
    }

    fn with_options<'a>(&self, batch: nearball::Batch<'a>) -> nearball::Batch<'a> {
        let batch = self.metric.map_or(batch, |metric| batch.metric(metric));
        if self.is_without_self { batch.without_self() } else { batch }
    }
}

fn strict_if(is_strict: bool, batch: nearball::Batch<'_>) -> nearball::Batch<'_> {
    if is_strict { batch.strict() } else { batch }
}

#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Batch {
    runner: Py<Runner>,
    request: Arc<Request>,
}

impl Batch {
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(nearball::Batch<'_>) -> Result<T, nearball::Error> + Send + 'static,
    ) -> PyResult<T> {
        let (runner, request) = (self.runner.get(), Arc::clone(&self.request));
        let batch = self.request.batch().map_err(to_python)?;
        // One query starts no threads, and takes less time than waking one.
        if batch.len() <= 1 && request.queries.is_some() {
            return py.detach(|| call(batch)).map_err(|error| to_python(error.into()));
        }
        runner.run(py, move |status| Ok(call(request.batch()?.monitor(&status.monitor))?))
    }
}

#[pymethods]
impl Batch {
    #[new]
    fn new(
        runner: Py<Runner>,
        index: &Index,
        queries: Option<Input<'_>>,
        metric: Option<&str>,
        exclude_self: bool,
    ) -> PyResult<Self> {
        let metric = match metric.map(parse_metric).transpose()? {
            Some(Metric::Manhattan) => Some(nearball::Metric::Manhattan),
            Some(Metric::Chebyshev) => Some(nearball::Metric::Chebyshev),
            _ => None,
        };
        let queries = queries.as_ref().map(copy).transpose()?;
        let request =
            Request { index: Arc::clone(&index.0), queries, metric, is_without_self: exclude_self };
        Ok(Self { runner, request: Arc::new(request) })
    }

    fn kth_nearest<'py>(&self, py: Python<'py>, k: usize, eps: f64) -> PyResult<Hits<'py>> {
        Ok(arrays::hits(py, &self.run(py, move |batch| batch.eps(eps).kth_nearest(k))?))
    }

    fn kth_distances<'py>(
        &self,
        py: Python<'py>,
        ks: Vec<usize>,
        eps: f64,
    ) -> PyResult<Reals<'py>> {
        Ok(self.run(py, move |batch| batch.eps(eps).kth_distances(&ks))?.into_pyarray(py))
    }

    fn kth_distance_each<'py>(&self, ks: PyReadonlyArray1<'py, usize>) -> PyResult<Reals<'py>> {
        let (py, ks) = (ks.py(), copy(&ks)?);
        Ok(self.run(py, move |batch| batch.kth_distance_each(&ks))?.into_pyarray(py))
    }

    fn mean_distance<'py>(
        &self,
        py: Python<'py>,
        k: f64,
        power: f64,
        eps: f64,
    ) -> PyResult<Reals<'py>> {
        Ok(self.run(py, move |batch| batch.eps(eps).mean_distance(k, power))?.into_pyarray(py))
    }

    fn count<'py>(&self, radii: Input<'py>, delta: f64, strict: bool) -> PyResult<Wholes<'py>> {
        let (py, radii) = (radii.py(), copy(&radii)?);
        let counts = self.run(py, move |batch| strict_if(strict, batch).delta(delta).count(&radii));
        Ok(arrays::wholes(py, counts?))
    }

    fn nearest<'py>(
        &self,
        py: Python<'py>,
        k: usize,
        radii: Option<Input<'py>>,
    ) -> PyResult<Lists<'py>> {
        let radii = radii.as_ref().map(copy).transpose()?;
        let lists = self.run(py, move |batch| match radii {
            Some(radii) => batch.nearest_within(k, &radii),
            None => batch.nearest(k),
        });
        Ok(arrays::lists(py, lists?))
    }

    fn pair_counts<'py>(
        &self,
        radii: Input<'py>,
        other: Option<&Self>,
        delta: f64,
        strict: bool,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let (py, radii, other) =
            (radii.py(), copy(&radii)?, other.map(|other| Arc::clone(&other.request)));
        let counts = self.run(py, move |batch| {
            strict_if(strict, batch)
                .delta(delta)
                .pair_counts(&radii, other.as_deref().map(Request::centers))
        });
        Ok(PyArray1::from_iter(py, counts?.into_iter().map(u64::cast_signed)))
    }

    fn pairs<'py>(
        &self,
        py: Python<'py>,
        radius: f64,
        other: Option<&Self>,
        strict: bool,
    ) -> PyResult<(Wholes<'py>, Wholes<'py>, Reals<'py>)> {
        let other = other.map(|other| Arc::clone(&other.request));
        let Pairs { i, j, distances, .. } = self.run(py, move |batch| {
            strict_if(strict, batch).pairs(radius, other.as_deref().map(Request::centers))
        })?;
        Ok((arrays::wholes(py, i), arrays::wholes(py, j), distances.into_pyarray(py)))
    }

    fn dbscan<'py>(
        &self,
        py: Python<'py>,
        radius: f64,
        min_count: usize,
    ) -> PyResult<(Wholes<'py>, Bound<'py, PyArray1<bool>>)> {
        let found = self.run(py, move |batch| batch.dbscan(radius, min_count))?;
        let labels = found.labels.iter().map(|label| label.map_or(-1, usize::cast_signed));
        Ok((PyArray1::from_iter(py, labels), found.is_core.into_pyarray(py)))
    }

    fn between<'py>(&self, inner: Input<'py>, outer: Input<'py>) -> PyResult<Lists<'py>> {
        let (py, inner, outer) = (inner.py(), copy(&inner)?, copy(&outer)?);
        Ok(arrays::lists(py, self.run(py, move |batch| batch.between(&inner, &outer))?))
    }
}
