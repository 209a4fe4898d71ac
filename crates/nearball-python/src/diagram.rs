//! The native class behind both `Diagram` and `DistanceField`: its build, its file and its queries.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nearball::diagram::{Kind, Progress};
use nearball::points::memory;
use nearball_dynamic::{BuildOptions, Error};
use nearball_engine::parallel;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict};

use crate::arguments::{Argument, Queries, as_queries};
use crate::arrays::{self, Hits, Shaped, shaped};
use crate::errors::to_python;
use crate::index::{INDEX_BUILDS_PER_CLUSTERING, Index};
use crate::task::{NO_PROGRESS, Runner, Workload};

/// The number of queries between two checks for Ctrl-C, and two updates of the progress. A chunk
/// must be long enough to share among threads, and take far less than a tenth of a second.
const QUERIES_PER_CHUNK: usize = 1 << 13;
/// The least size of a ball in the file of a linear diagram, which is one that stores all the
/// balls.
const MIN_BYTES_PER_BALL: usize = 16;

#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Diagram(Arc<nearball_dynamic::Diagram>);

#[pymethods]
impl Diagram {
    /// Builds a diagram.
    #[new]
    fn new(
        py: Python<'_>,
        runner: &Runner,
        index: &Index,
        k: usize,
        eps: f64,
        max_size: Option<u64>,
    ) -> PyResult<Self> {
        Self::build(py, runner, index, max_size, move |index, options| {
            index.balls.diagram(k, eps, options)
        })
    }

    /// Builds a field, under the weights of `index` if it has any.
    #[staticmethod]
    fn field(
        py: Python<'_>,
        runner: &Runner,
        index: &Index,
        k: f64,
        power: Option<f64>,
        eps: f64,
        max_size: Option<u64>,
    ) -> PyResult<Self> {
        Self::build(py, runner, index, max_size, move |index, options| {
            index.balls.field_of(k, power, index.weights.as_deref(), eps, options)
        })
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, runner: &Runner, bytes: PyBackedBytes) -> PyResult<Self> {
        // The slowest file to load is a linear diagram, whose balls are indexed again.
        let workload = Workload::Build(bytes.len() / MIN_BYTES_PER_BALL);
        let read = runner.run(py, workload, NO_PROGRESS, move |_| {
            nearball_dynamic::Diagram::read_from(&mut &bytes[..])
        });
        Ok(Self(Arc::new(read?)))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, self.0.summary().bytes as usize, |mut bytes| {
            py.detach(|| self.0.write_to(&mut bytes)).map_err(to_python)
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(to_python)
    }

    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (summary, fields) = (self.0.summary(), PyDict::new(py));
        fields.set_item("is_field", self.0.is_field())?;
        fields.set_item("is_linear", summary.kind != Kind::Cells)?;
        fields.set_item("dimension", summary.dimension)?;
        fields.set_item("k", summary.function.k())?;
        fields.set_item("power", summary.function.power())?;
        fields.set_item("is_weighted", summary.is_weighted)?;
        fields.set_item("metric", self.0.space().metric.name())?;
        fields.set_item("sphere_radius", self.0.space().sphere_radius)?;
        fields.set_item("eps", summary.eps)?;
        fields.set_item("nbytes", summary.bytes)?;
        Ok(fields)
    }

    fn kth_nearest<'py>(&self, runner: &Runner, queries: &Argument<'py>) -> PyResult<Hits<'py>> {
        let (hits, shape) = self.answer(runner, queries, nearball_dynamic::Diagram::kth_nearest)?;
        arrays::hits(queries.py(), &hits, &shape)
    }

    fn distances<'py>(&self, runner: &Runner, queries: &Argument<'py>) -> PyResult<Shaped<'py>> {
        let (distances, shape) =
            self.answer(runner, queries, nearball_dynamic::Diagram::distances)?;
        shaped(distances.into_pyarray(queries.py()), &shape)
    }
}

type Call<T> = fn(&nearball_dynamic::Diagram, &[f64]) -> Result<Vec<T>, Error>;

impl Diagram {
    /// Runs `build` with the options that let `runner` watch and cancel it.
    fn build(
        py: Python<'_>,
        runner: &Runner,
        index: &Index,
        max_size: Option<u64>,
        build: impl Fn(&Index, BuildOptions<'_>) -> Result<nearball_dynamic::Diagram, Error>
        + Send
        + Sync
        + 'static,
    ) -> PyResult<Self> {
        let index = index.clone();
        let workload =
            Workload::Build(index.balls.len().saturating_mul(INDEX_BUILDS_PER_CLUSTERING));
        let built = runner.run(py, workload, (100, "%"), move |status| {
            let report = |at: Progress| status.done.store((100.0 * at.overall()) as usize, Relaxed);
            let mut options = BuildOptions::default();
            options.max_size = max_size;
            options.monitor = Some(&status.monitor);
            options.on_progress = Some(&report);
            build(&index, options)
        });
        Ok(Self(Arc::new(built?)))
    }

    /// Runs `call` on the queries chunk by chunk, and gives the answers and the shape that they
    /// take.
    fn answer<T: Send + 'static>(
        &self,
        runner: &Runner,
        queries: &Argument<'_>,
        call: Call<T>,
    ) -> PyResult<(Vec<T>, Vec<usize>)> {
        let (dimension, diagram) = (self.0.summary().dimension, Arc::clone(&self.0));
        let Queries { numbers, shape } = as_queries(queries, dimension, "queries")?;
        let len = numbers.len() / dimension;
        let answers =
            runner.run(queries.py(), Workload::Searches(len), (len, "query"), move |status| {
                let mut answers = memory::try_with_capacity(len)?;
                for chunk in numbers.chunks(QUERIES_PER_CHUNK * dimension) {
                    parallel::pulse();
                    if status.monitor.is_cancelled() {
                        return Err(nearball::Error::Cancelled.into());
                    }
                    answers.extend(call(&diagram, chunk)?);
                    status.done.store(answers.len(), Relaxed);
                }
                Ok(answers)
            });
        Ok((answers?, shape))
    }
}
