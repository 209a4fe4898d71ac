//! The index.

use std::sync::Arc;

use nearball_dynamic::{Balls, Metric, Space};
use nearball_engine::room;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{self, Reals, Wholes, copy};
use crate::errors::no_room;
use crate::task::{Load, Runner};

type Input<'py> = PyReadonlyArray1<'py, f64>;

/// Quorum clustering takes up to about so many builds of the index.
pub(crate) const BUILDS_TO_CLUSTER: usize = 30;

#[pyclass(frozen, module = "nearball._native")]
#[derive(Clone)]
pub(crate) struct Index {
    pub(crate) balls: Arc<nearball_dynamic::Index>,
    /// In place of the index's own.
    metric: Option<nearball::Metric>,
}

impl Index {
    pub(crate) fn measured<'a>(&self, batch: nearball::Batch<'a>) -> nearball::Batch<'a> {
        self.metric.map_or(batch, |metric| batch.metric(metric))
    }

    pub(crate) fn centers(&self) -> nearball::Batch<'_> {
        self.measured(self.balls.centers())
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
        let index =
            runner.run(py, Load::Build(centers.len() / dimension.max(1)), (0, ""), move |_| {
                nearball_dynamic::Index::new(
                    Balls::new(dimension, &centers, radii.as_deref())?,
                    &space,
                )
            });
        Ok(Self { balls: Arc::new(index?), metric: None })
    }

    /// This Euclidean index under another metric, on the same tree.
    fn under(&self, metric: &str) -> PyResult<Self> {
        let metric = match parse_metric(metric)? {
            Metric::Manhattan => Some(nearball::Metric::Manhattan),
            Metric::Chebyshev => Some(nearball::Metric::Chebyshev),
            _ => None,
        };
        Ok(Self { metric, ..self.clone() })
    }

    fn size(&self) -> usize {
        self.balls.len()
    }

    fn nodes(&self) -> usize {
        self.balls.node_count().unwrap_or_default()
    }

    fn memory_usage(&self) -> usize {
        self.balls.memory_usage()
    }

    fn balls<'py>(&self, py: Python<'py>) -> PyResult<(Reals<'py>, Reals<'py>)> {
        let (centers, radii) =
            py.detach(|| room::guard(|| self.balls.to_balls())).map_err(no_room)?;
        Ok((centers.into_pyarray(py), radii.into_pyarray(py)))
    }

    fn quorum_clusters<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        k: usize,
    ) -> PyResult<(Reals<'py>, Reals<'py>, Wholes<'py>)> {
        let index = Arc::clone(&self.balls);
        let found = runner.run(
            py,
            Load::Build(index.len().saturating_mul(BUILDS_TO_CLUSTER)),
            (0, ""),
            move |_| index.quorum_clusters(k),
        )?;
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
