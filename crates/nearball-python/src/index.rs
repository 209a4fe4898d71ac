//! The native index: a shared tree, with the metric and the weights that its queries use.
//!
//! The queries themselves are methods of [`Batch`](crate::batch::Batch).

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use nearball::points::{file, memory};
use nearball::{IndexFileError, WeightedBatch, Weights};
use nearball_dynamic::{Balls, Metric, Space};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::arrays::{self, Integers, Reals, copy};
use crate::errors::{raise, to_python};
use crate::task::{NO_PROGRESS, Runner, Workload};

type Input<'py> = PyReadonlyArray1<'py, f64>;

/// A rough upper estimate of the time of quorum clustering, in builds of the index. It only decides
/// which thread runs the work. To check it, time `quorum_clusters` at a small k against `Index`.
pub(crate) const INDEX_BUILDS_PER_CLUSTERING: usize = 30;
/// A rough estimate of the number of weight tables that are built in the time of one index. It has
/// the same use. To check it, time `Index.weighted` against `Index`.
const WEIGHT_TABLES_PER_INDEX_BUILD: usize = 32;
/// A low estimate of the bytes of a file that are loaded in the time that one item is indexed. It has
/// the same use. To check it, time `load` against `Index`.
const BYTES_LOADED_PER_ITEM_BUILT: usize = 48;

/// A clone shares the tree and the weights.
#[pyclass(frozen, module = "nearball._native")]
#[derive(Clone)]
pub(crate) struct Index {
    pub(crate) balls: Arc<nearball_dynamic::Index>,
    /// A metric that replaces the Euclidean one of `balls`, so that one tree serves each p of
    /// `KDTree`.
    metric: Option<nearball::Metric>,
    /// A table that was made for `balls`, or `None` if every ball counts once.
    pub(crate) weights: Option<Arc<Weights>>,
    /// The number of the first balls whose centres stand for "no queries". It is all of them, except in a Dask task.
    own_queries: usize,
}

impl Index {
    fn of(balls: nearball_dynamic::Index) -> Self {
        Self { balls: Arc::new(balls), metric: None, weights: None, own_queries: usize::MAX }
    }

    pub(crate) fn has_weights(&self) -> bool {
        self.weights.is_some()
    }

    /// A `batch` on this index, under its weights if it has any. The batch's options must be set.
    pub(crate) fn weigh<'a>(&'a self, batch: nearball::Batch<'a>) -> WeightedBatch<'a> {
        self.weights.as_deref().map_or_else(|| batch.into(), |weights| batch.weighted(weights))
    }

    /// A `batch` on this index, under its metric.
    pub(crate) fn measured<'a>(&self, batch: nearball::Batch<'a>) -> nearball::Batch<'a> {
        self.metric.map_or(batch, |metric| batch.metric(metric))
    }

    pub(crate) fn centers(&self) -> nearball::Batch<'_> {
        self.measured(self.balls.centers().part(0..self.own_queries))
    }

    pub(crate) fn weighted_centers(&self) -> WeightedBatch<'_> {
        self.weigh(self.centers())
    }
}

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
        let workload = Workload::Build(centers.len() / dimension.max(1));
        let index = runner.run(py, workload, NO_PROGRESS, move |_| {
            nearball_dynamic::Index::new(Balls::new(dimension, &centers, radii.as_deref())?, &space)
        });
        Ok(Self::of(index?))
    }

    /// The index in the bytes of a file, and its notes.
    #[staticmethod]
    fn from_bytes(
        py: Python<'_>,
        runner: &Runner,
        bytes: PyBackedBytes,
    ) -> PyResult<(Self, Vec<u8>)> {
        let workload = Workload::Build(bytes.len() / BYTES_LOADED_PER_ITEM_BUILT);
        let (index, notes) = runner.run(py, workload, NO_PROGRESS, move |_| {
            nearball_dynamic::Index::read_with_notes(&mut &bytes[..])
        })?;
        Ok((Self::of(index), notes))
    }

    /// The index in a regular file, and its notes. This spares a copy of the file's bytes.
    #[staticmethod]
    fn load(py: Python<'_>, runner: &Runner, path: PathBuf) -> PyResult<(Self, Vec<u8>)> {
        let workload =
            Workload::Build(path.metadata()?.len() as usize / BYTES_LOADED_PER_ITEM_BUILT);
        let (index, notes) = runner.run(py, workload, NO_PROGRESS, move |_| {
            nearball_dynamic::Index::read_with_notes(
                &mut File::open(&path).map_err(IndexFileError::from)?,
            )
        })?;
        Ok((Self::of(index), notes))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let size = self.balls.contents().file_size();
        PyBytes::new_with(py, size, |mut bytes| {
            py.detach(|| self.balls.write_to(&mut bytes)).map_err(to_python)
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf, notes: &[u8]) -> PyResult<()> {
        let saved = py.detach(|| self.balls.contents().with_notes(notes)?.save(&path));
        saved.map_err(|error| to_python(error.into()))
    }

    /// The dimension, the metric's name, each axis's period if any has one, and the sphere's radius.
    fn space(&self) -> (usize, &'static str, Vec<Option<f64>>, Option<f64>) {
        let space = self.balls.space();
        (self.balls.dimension(), space.metric.name(), space.periods.clone(), space.sphere_radius)
    }

    /// This index, where the centres of only the first `count` balls are queries.
    fn with_queries_first(&self, count: usize) -> Self {
        Self { own_queries: count, ..self.clone() }
    }

    /// This Euclidean index under another metric, on the same tree.
    fn with_metric(&self, metric: &str) -> PyResult<Self> {
        let metric = match parse_metric(metric)? {
            Metric::Manhattan => Some(nearball::Metric::Manhattan),
            Metric::Chebyshev => Some(nearball::Metric::Chebyshev),
            _ => None,
        };
        Ok(Self { metric, ..self.clone() })
    }

    /// This index with a weight for each ball, on the same tree.
    fn with_weights(&self, runner: &Runner, weights: Input<'_>) -> PyResult<Self> {
        let (py, index, weights) = (weights.py(), self.clone(), copy(&weights)?);
        let workload = Workload::Build(weights.len() / WEIGHT_TABLES_PER_INDEX_BUILD);
        let table = runner
            .run(py, workload, NO_PROGRESS, move |_| Ok(index.centers().weights(&weights)?));
        Ok(Self { weights: Some(Arc::new(table?)), ..self.clone() })
    }

    fn total_weight(&self) -> f64 {
        self.weights.as_ref().map_or(self.balls.len() as f64, |weights| weights.total())
    }

    fn size(&self) -> usize {
        self.balls.len()
    }

    fn node_count(&self) -> usize {
        self.balls.node_count().unwrap_or_default()
    }

    fn tree_bytes(&self) -> usize {
        self.balls.memory_usage()
    }

    fn weight_bytes(&self) -> usize {
        self.weights.as_ref().map_or(0, |weights| weights.memory_usage())
    }

    /// The centres end to end, and the radii, in the order of the ids.
    fn balls<'py>(&self, py: Python<'py>) -> PyResult<(Reals<'py>, Reals<'py>)> {
        let (centers, radii) = py
            .detach(|| {
                let numbers = self.balls.len() * (self.balls.dimension() + 1);
                memory::check_available(numbers * size_of::<f64>()).map(|()| self.balls.to_balls())
            })
            .map_err(raise)?;
        Ok((centers.into_pyarray(py), radii.into_pyarray(py)))
    }

    /// The clusters' centres end to end, their radii, and each ball's cluster.
    fn quorum_clusters<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        k: usize,
    ) -> PyResult<(Reals<'py>, Reals<'py>, Integers<'py>)> {
        let index = Arc::clone(&self.balls);
        let workload = Workload::Build(index.len().saturating_mul(INDEX_BUILDS_PER_CLUSTERING));
        let found = runner.run(py, workload, NO_PROGRESS, move |_| index.quorum_clusters(k))?;
        Ok((
            found.centers.into_pyarray(py),
            found.radii.into_pyarray(py),
            arrays::integers(py, found.labels),
        ))
    }
}

/// Whether a file with these first bytes says that it holds an index.
#[pyfunction]
pub(crate) fn is_index(start: &[u8]) -> bool {
    file::is_index(start)
}

fn parse_metric(name: &str) -> PyResult<Metric> {
    Metric::ALL.iter().copied().find(|metric| metric.name() == name).ok_or_else(|| {
        let names: Vec<_> = Metric::ALL.iter().map(|metric| metric.name()).collect();
        PyValueError::new_err(format!("the metric {name:?} is none of {}", names.join(", ")))
    })
}
