//! A column of weights, and the calls of a batch under it.

use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arguments::{Argument, as_amounts, as_number, as_radius, as_reach};
use crate::arrays::{self, Hits, Labels, Reals, Shaped, copy, shaped};
use crate::batch::{Batch, strict_if};
use crate::index::Index;
use crate::task::{Load, Runner};

#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Weights(Arc<nearball::Weights>);

#[pymethods]
impl Weights {
    #[new]
    fn new(runner: &Runner, index: &Index, weights: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        let (py, index, weights) = (weights.py(), index.clone(), copy(&weights)?);
        // A table takes a few hundredths of its tree's time.
        let load = Load::Build(weights.len() / 32);
        let table =
            runner.run(py, load, (0, ""), move |_| Ok(index.centers().weights(&weights)?));
        Ok(Self(Arc::new(table?)))
    }

    fn total(&self) -> f64 {
        self.0.total()
    }

    fn memory_usage(&self) -> usize {
        self.0.memory_usage()
    }

    fn kth_nearest<'py>(
        &self,
        batch: &Batch,
        k: &Argument<'py>,
        eps: &Argument<'py>,
    ) -> PyResult<Hits<'py>> {
        let (py, k, eps) = (k.py(), as_number(k, "k")?, as_number(eps, "eps")?);
        let weights = Arc::clone(&self.0);
        let hits = batch.run(py, move |batch| batch.eps(eps).weighted(&weights).kth_nearest(k))?;
        arrays::hits(py, &hits, &batch.shape)
    }

    fn kth_distances<'py>(
        &self,
        batch: &Batch,
        k: &Argument<'py>,
        eps: &Argument<'py>,
    ) -> PyResult<Shaped<'py>> {
        let (py, (ks, columns), eps) = (k.py(), as_amounts(k)?, as_number(eps, "eps")?);
        let weights = Arc::clone(&self.0);
        let found =
            batch.run(py, move |batch| batch.eps(eps).weighted(&weights).kth_distances(&ks));
        shaped(found?.into_pyarray(py), &[&batch.shape[..], &columns].concat())
    }

    fn mean_distance<'py>(
        &self,
        batch: &Batch,
        k: &Argument<'py>,
        power: &Argument<'py>,
        eps: &Argument<'py>,
    ) -> PyResult<Shaped<'py>> {
        let (py, k, power) = (k.py(), as_number(k, "k")?, as_number(power, "power")?);
        let (eps, weights) = (as_number(eps, "eps")?, Arc::clone(&self.0));
        let means =
            batch.run(py, move |batch| batch.eps(eps).weighted(&weights).mean_distance(k, power));
        shaped(means?.into_pyarray(py), &batch.shape)
    }

    fn count<'py>(
        &self,
        batch: &Batch,
        radius: &Argument<'py>,
        delta: &Argument<'py>,
        strict: bool,
    ) -> PyResult<Shaped<'py>> {
        let (py, radii) = (radius.py(), as_reach(radius, &batch.shape, "radius")?);
        let (delta, weights) = (as_number(delta, "delta")?, Arc::clone(&self.0));
        let sums = batch.run(py, move |batch| {
            strict_if(strict, batch).delta(delta).weighted(&weights).count(&radii)
        });
        shaped(sums?.into_pyarray(py), &batch.shape)
    }

    fn pair_counts<'py>(
        &self,
        batch: &Batch,
        radii: PyReadonlyArray1<'py, f64>,
        other: Option<(PyRef<'py, Index>, PyRef<'py, Self>)>,
        delta: &Argument<'py>,
        strict: bool,
    ) -> PyResult<Reals<'py>> {
        let (py, delta) = (radii.py(), as_number(delta, "delta")?);
        let radii = as_reach(radii.as_any(), &[radii.len()?], "radii")?;
        let (ours, theirs) =
            (Arc::clone(&self.0), other.as_ref().map(|other| Arc::clone(&other.1.0)));
        let sums =
            batch.run_with(py, other.as_ref().map(|other| &*other.0), move |batch, other| {
                let other =
                    other.zip(theirs.as_deref()).map(|(batch, theirs)| batch.weighted(theirs));
                strict_if(strict, batch).delta(delta).weighted(&ours).pair_counts(&radii, other)
            });
        Ok(sums?.into_pyarray(py))
    }

    fn dbscan<'py>(
        &self,
        batch: &Batch,
        radius: &Argument<'py>,
        min_count: &Argument<'py>,
    ) -> PyResult<Labels<'py>> {
        let (py, radius) = (radius.py(), as_radius(radius, "radius")?);
        let (least, weights) = (as_number(min_count, "min_count")?, Arc::clone(&self.0));
        arrays::labels(
            py,
            batch.run(py, move |batch| batch.weighted(&weights).dbscan(radius, least))?,
        )
    }
}
