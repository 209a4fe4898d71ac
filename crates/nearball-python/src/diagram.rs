//! The diagram and the field.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nearball::diagram::{Kind, Progress};
use nearball_dynamic::{BuildOptions, Error};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::arrays::{self, Hits, Reals, copy};
use crate::errors::to_python;
use crate::index::Index;
use crate::task::Runner;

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
        let index = Arc::clone(&index.0);
        let built = runner.run(py, move |status| {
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
    fn from_bytes(py: Python<'_>, runner: &Runner, bytes: Vec<u8>) -> PyResult<Self> {
        let read = runner.run(py, move |_| nearball_dynamic::Diagram::read_from(&mut &bytes[..]));
        Ok(Self(Arc::new(read?)))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let mut bytes = Vec::new();
        py.detach(|| self.0.write_to(&mut bytes)).map_err(to_python)?;
        Ok(PyBytes::new(py, &bytes))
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

    fn kth_nearest<'py>(
        &self,
        runner: &Runner,
        queries: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Hits<'py>> {
        Ok(arrays::hits(
            queries.py(),
            &self.answer(runner, &queries, nearball_dynamic::Diagram::kth_nearest)?,
        ))
    }

    fn kth_distances<'py>(
        &self,
        runner: &Runner,
        queries: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Reals<'py>> {
        Ok(self
            .answer(runner, &queries, nearball_dynamic::Diagram::kth_distances)?
            .into_pyarray(queries.py()))
    }
}

type Call<T> = fn(&nearball_dynamic::Diagram, &[f64]) -> Result<Vec<T>, Error>;

impl Diagram {
    fn answer<T: Send + 'static>(
        &self,
        runner: &Runner,
        queries: &PyReadonlyArray1<'_, f64>,
        call: Call<T>,
    ) -> PyResult<Vec<T>> {
        let (py, queries, diagram) = (queries.py(), copy(queries)?, Arc::clone(&self.0));
        runner.run(py, move |status| {
            let mut answers = Vec::new();
            let chunks = queries.chunks(CHUNK * diagram.summary().dimension);
            for chunk in chunks.take_while(|_| !status.monitor.is_cancelled()) {
                answers.extend(call(&diagram, chunk)?);
                status.done.store(answers.len(), Relaxed);
            }
            Ok(answers)
        })
    }
}
