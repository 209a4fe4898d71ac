//! Arrays on their way in and out.

use nearball::{Hit, Neighbors};
use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

pub(crate) type Reals<'py> = Bound<'py, PyArray1<f64>>;
pub(crate) type Wholes<'py> = Bound<'py, PyArray1<isize>>;
/// Ids, distances, and lower and upper bounds.
pub(crate) type Hits<'py> = (Wholes<'py>, Reals<'py>, Reals<'py>, Reals<'py>);
/// Offsets, ids and distances.
pub(crate) type Lists<'py> = (Wholes<'py>, Wholes<'py>, Reals<'py>);

/// A task owns its input. Other threads may write to an array once the GIL is released, and a task
/// that was interrupted may outlive the call.
pub(crate) fn copy<T: Element + Copy>(array: &PyReadonlyArray1<'_, T>) -> PyResult<Vec<T>> {
    let (values, mut copy) = (array.as_slice()?, Vec::new());
    copy.try_reserve_exact(values.len())
        .map_err(|error| PyMemoryError::new_err(error.to_string()))?;
    copy.extend(values);
    Ok(copy)
}

/// As NumPy's type for indices, in the same memory.
pub(crate) fn wholes(py: Python<'_>, values: Vec<usize>) -> Wholes<'_> {
    values.into_iter().map(usize::cast_signed).collect::<Vec<_>>().into_pyarray(py)
}

pub(crate) fn hits<'py>(py: Python<'py>, hits: &[Hit]) -> Hits<'py> {
    let column = |field: fn(&Hit) -> f64| PyArray1::from_iter(py, hits.iter().map(field));
    let ids = wholes(py, hits.iter().map(|hit| hit.id).collect());
    (ids, column(|hit| hit.distance), column(|hit| hit.lower), column(|hit| hit.upper))
}

pub(crate) fn lists(
    py: Python<'_>,
    Neighbors { offsets, ids, distances, .. }: Neighbors,
) -> Lists<'_> {
    (wholes(py, offsets), wholes(py, ids), distances.into_pyarray(py))
}
