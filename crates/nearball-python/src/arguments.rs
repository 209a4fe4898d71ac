//! Checks the arguments of a call, and converts them to Rust's types.
//!
//! The usual forms are handled here, in a fraction of a microsecond. Any other form, and any bad
//! value, goes to the function of the same name in `nearball._input`, which converts the argument
//! or words the error. Each `name` is what that error calls the argument.

use nearball::points::NumberFault;
use numpy::{
    PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple};

use crate::arrays::{copy, copy_slice};

pub(crate) type Argument<'py> = Bound<'py, PyAny>;

pub(crate) struct Queries {
    /// The coordinates of one query after another. All are valid.
    pub(crate) numbers: Vec<f64>,
    /// The shape of the given array without its last axis, which a result takes.
    pub(crate) shape: Vec<usize>,
}

/// Calls a `function` of `nearball._input`.
fn in_python<'py>(
    py: Python<'py>,
    function: &str,
    arguments: impl PyCallArgs<'py>,
) -> PyResult<Argument<'py>> {
    py.import("nearball._input")?.getattr(function)?.call1(arguments)
}

/// `values`, if they are a C-contiguous array of `float64`. A subclass of `ndarray` does not
/// qualify, since it may carry a mask or a unit.
fn plain_array<'py>(values: &Argument<'py>) -> Option<PyReadonlyArrayDyn<'py, f64>> {
    let array = values.cast_exact::<PyArrayDyn<f64>>().ok()?;
    array.is_c_contiguous().then(|| array.try_readonly().ok())?
}

fn plain_number(value: &Argument<'_>) -> Option<f64> {
    (value.is_instance_of::<PyFloat>() || value.is_exact_instance_of::<PyInt>())
        .then(|| value.extract().ok())?
}

fn are_valid(numbers: &[f64]) -> bool {
    numbers.iter().fold(true, |all, &x| all & NumberFault::check_coordinate(x).is_ok())
}

/// Whether a contiguous array has only finite numbers of magnitude at most 1e150.
#[pyfunction]
pub(crate) fn are_coordinates(points: PyReadonlyArrayDyn<'_, f64>) -> PyResult<bool> {
    Ok(are_valid(points.as_slice()?))
}

pub(crate) fn as_queries(values: &Argument<'_>, dimension: usize, name: &str) -> PyResult<Queries> {
    if let Some(array) = plain_array(values)
        && let (Some((&last, shape)), Ok(numbers)) = (array.shape().split_last(), array.as_slice())
        && last == dimension
        && are_valid(numbers)
    {
        return Ok(Queries { numbers: copy_slice(numbers)?, shape: shape.to_vec() });
    }
    if (values.is_exact_instance_of::<PyList>() || values.is_exact_instance_of::<PyTuple>())
        && values.len()? == dimension
    {
        let numbers = (0..dimension).map(|axis| plain_number(&values.get_item(axis).ok()?));
        if let Some(numbers) =
            numbers.collect::<Option<Vec<_>>>().filter(|numbers| are_valid(numbers))
        {
            return Ok(Queries { numbers, shape: Vec::new() });
        }
    }
    let (rows, shape): (PyReadonlyArrayDyn<'_, f64>, _) =
        in_python(values.py(), "as_queries", (values, dimension, name))?.extract()?;
    Ok(Queries { numbers: copy_slice(rows.as_slice()?)?, shape })
}

/// One radius for all queries, or one for each query of an array of `shape`. An infinite radius
/// becomes `f64::MAX`, since the searches take only finite ones.
pub(crate) fn as_radii(values: &Argument<'_>, shape: &[usize], name: &str) -> PyResult<Vec<f64>> {
    let finite = |radius: f64| (radius >= 0.0).then_some(radius.min(f64::MAX));
    if let Some(radius) = plain_number(values).and_then(finite) {
        return Ok(vec![radius]);
    }
    if let Some(array) = plain_array(values).filter(|array| array.shape() == shape)
        && let Ok(radii) = array.as_slice()
        && radii.iter().all(|&radius| finite(radius) == Some(radius))
    {
        return copy_slice(radii);
    }
    let shape = PyTuple::new(values.py(), shape)?;
    copy(
        &in_python(values.py(), "as_radii", (values, shape, name))?
            .extract::<PyReadonlyArray1<'_, f64>>()?,
    )
}

/// One radius. An infinite one becomes `f64::MAX`.
pub(crate) fn as_radius(value: &Argument<'_>, name: &str) -> PyResult<f64> {
    match as_number(value, name)? {
        radius if radius >= 0.0 => Ok(radius.min(f64::MAX)),
        _ => in_python(value.py(), "as_radius", (value, name))?.extract(),
    }
}

pub(crate) fn as_number(value: &Argument<'_>, name: &str) -> PyResult<f64> {
    plain_number(value)
        .map_or_else(|| in_python(value.py(), "as_number", (value, name))?.extract(), Ok)
}

/// A whole number that is at least 1.
pub(crate) fn as_count(value: &Argument<'_>, name: &str) -> PyResult<usize> {
    match value.cast_exact::<PyInt>().ok().and_then(|count| count.extract::<isize>().ok()) {
        Some(count @ 1..) => Ok(count.cast_unsigned()),
        _ => in_python(value.py(), "as_count", (value, name))?.extract(),
    }
}

/// The whole numbers from 1 in `k`, as the `f64` that a weighted batch takes, and the shape of `k`.
pub(crate) fn as_ranks(k: &Argument<'_>) -> PyResult<(Vec<f64>, Vec<usize>)> {
    if k.is_exact_instance_of::<PyInt>() {
        return Ok((vec![as_count(k, "k")? as f64], Vec::new()));
    }
    in_python(k.py(), "as_ranks", (k,))?.extract()
}

/// The real numbers in `k`, and the shape of `k`.
pub(crate) fn as_numbers(k: &Argument<'_>) -> PyResult<(Vec<f64>, Vec<usize>)> {
    match plain_number(k) {
        Some(k) => Ok((vec![k], Vec::new())),
        None => in_python(k.py(), "as_numbers", (k,))?.extract(),
    }
}
