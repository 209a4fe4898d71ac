//! The neighbourhood and the kernel of a sum, in a form that a task can take to another thread.

use std::sync::Arc;

use nearball::{Batch, Neighborhood, SmoothingKernel};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arguments::{Argument, as_number};
use crate::arrays::copy;

#[pyclass(frozen, module = "nearball._native")]
#[derive(Clone)]
pub(crate) struct Smoothing {
    /// One k or radius for all queries, or one for each.
    sizes: Arc<Vec<f64>>,
    are_radii: bool,
    kernel: SmoothingKernel,
    eps: f64,
}

#[pymethods]
impl Smoothing {
    #[new]
    fn new(
        sizes: PyReadonlyArray1<'_, f64>,
        are_radii: bool,
        kernel: &Argument<'_>,
        eps: &Argument<'_>,
    ) -> PyResult<Self> {
        let (name, kernels) =
            (kernel.extract::<String>().unwrap_or_default(), SmoothingKernel::ALL.iter());
        let Some(&kernel) = kernels.clone().find(|kernel| kernel.name() == name) else {
            let names = kernels.map(|kernel| kernel.name()).collect::<Vec<_>>().join(", ");
            return Err(PyValueError::new_err(format!(
                "kernel must be one of {names}, not {}",
                kernel.repr()?
            )));
        };
        Ok(Self { sizes: Arc::new(copy(&sizes)?), are_radii, kernel, eps: as_number(eps, "eps")? })
    }
}

impl Smoothing {
    pub(crate) fn neighborhood(&self) -> Neighborhood<'_> {
        if self.are_radii {
            Neighborhood::Within(&self.sizes)
        } else {
            Neighborhood::Nearest(&self.sizes)
        }
    }

    /// `batch` with the kernel and ε.
    pub(crate) fn apply<'a>(&self, batch: Batch<'a>) -> Batch<'a> {
        batch.kernel(self.kernel).eps(self.eps)
    }
}
