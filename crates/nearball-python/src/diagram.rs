//! The diagram and the field.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nearball::diagram::{Kind, Progress};
use nearball_dynamic::{BuildOptions, Error};
use nearball_engine::{parallel, room};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict};

use crate::arguments::{Argument, Queries, as_queries};
use crate::arrays::{self, Hits, Shaped, shaped};
use crate::errors::to_python;
use crate::index::{BUILDS_TO_CLUSTER, Index};
use crate::task::{Load, Runner};

/// The queries between two looks at the monitor.
const CHUNK: usize = 1 << 13;

#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Diagram(Arc<nearball_dynamic::Diagram>);

#[pymethods]
impl Diagram {
    /// Progress goes from 0 to 100.
    #[new]
    fn new(
        py: Python<'_>,
        runner: &Runner,
        index: &Index,
        k: usize,
        eps: f64,
        field: bool,
        max_size: Option<u64>,
    ) -> PyResult<Self> {
        let index = Arc::clone(&index.balls);
        let load = Load::Build(index.len().saturating_mul(BUILDS_TO_CLUSTER));
        let built = runner.run(py, load, (100, "%"), move |status| {
            let report = |at: Progress| status.done.store((100.0 * at.overall()) as usize, Relaxed);
            let mut options = BuildOptions::default();
            options.max_size = max_size;
            options.monitor = Some(&status.monitor);
            options.on_progress = Some(&report);
            if field { index.field(k, eps, options) } else { index.diagram(k, eps, options) }
        });
        Ok(Self(Arc::new(built?)))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, runner: &Runner, bytes: PyBackedBytes) -> PyResult<Self> {
        // A linear diagram is indexed again, at 16 bytes or more a ball.
        let load = Load::Build(bytes.len() / 16);
        let read = runner
            .run(py, load, (0, ""), move |_| nearball_dynamic::Diagram::read_from(&mut &bytes[..]));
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

    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (summary, facts) = (self.0.summary(), PyDict::new(py));
        facts.set_item("is_field", self.0.is_field())?;
        facts.set_item("is_linear", summary.kind != Kind::Cells)?;
        facts.set_item("dimension", summary.dimension)?;
        facts.set_item("k", summary.k)?;
        facts.set_item("eps", summary.eps)?;
        facts.set_item("nbytes", summary.bytes)?;
        Ok(facts)
    }

    fn kth_nearest<'py>(&self, runner: &Runner, queries: &Argument<'py>) -> PyResult<Hits<'py>> {
        let (hits, shape) = self.answer(runner, queries, nearball_dynamic::Diagram::kth_nearest)?;
        arrays::hits(queries.py(), &hits, &shape)
    }

    fn kth_distances<'py>(
        &self,
        runner: &Runner,
        queries: &Argument<'py>,
    ) -> PyResult<Shaped<'py>> {
        let (distances, shape) =
            self.answer(runner, queries, nearball_dynamic::Diagram::kth_distances)?;
        shaped(distances.into_pyarray(queries.py()), &shape)
    }
}

type Call<T> = fn(&nearball_dynamic::Diagram, &[f64]) -> Result<Vec<T>, Error>;

impl Diagram {
    /// The answers, and their shape.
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
            runner.run(queries.py(), Load::Searches(len), (len, "query"), move |status| {
                let mut answers = room::granted(room::reserve(len));
                for chunk in numbers.chunks(CHUNK * dimension) {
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
