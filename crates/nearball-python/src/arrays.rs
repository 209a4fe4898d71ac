//! Copies NumPy's arrays into vectors, and turns results into NumPy's arrays.

use nearball::points::memory;
use nearball::{Hit, Neighbors};
use numpy::{Element, IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::raise;

/// The length from which NumPy allocates a padded result. NumPy asks the system for huge pages,
/// which are faster to fill, but the call into Python has a fixed cost. To tune it, time
/// `Index.nearest` with a `max_distance` on results around this size.
const MIN_NUMPY_LEN: usize = 1 << 16;

pub(crate) type Reals<'py> = Bound<'py, PyArray1<f64>>;
pub(crate) type Integers<'py> = Bound<'py, PyArray1<isize>>;
/// An array of any shape, or a NumPy scalar if the shape has no axes.
pub(crate) type Shaped<'py> = Bound<'py, PyAny>;
/// Ids, distances, and lower and upper bounds.
pub(crate) type Hits<'py> = (Shaped<'py>, Shaped<'py>, Shaped<'py>, Shaped<'py>);
/// Offsets, ids and distances.
pub(crate) type Lists<'py> = (Integers<'py>, Integers<'py>, Reals<'py>);
/// Each ball's cluster or -1, and whether the ball is a core.
pub(crate) type Labels<'py> = (Integers<'py>, Bound<'py, PyArray1<bool>>);

/// Copies an array for a task, which must own its input. Other threads may write to the array once
/// the GIL is released, and a task that was interrupted may outlive the call.
pub(crate) fn copy<T: Element + Copy>(array: &PyReadonlyArray1<'_, T>) -> PyResult<Vec<T>> {
    copy_slice(array.as_slice()?)
}

pub(crate) fn copy_slice<T: Copy>(values: &[T]) -> PyResult<Vec<T>> {
    let mut copy = memory::try_with_capacity(values.len()).map_err(raise)?;
    copy.extend(values);
    Ok(copy)
}

/// `values` as an array of `intp`, which reuses their memory.
pub(crate) fn integers(py: Python<'_>, values: Vec<usize>) -> Integers<'_> {
    values.into_iter().map(usize::cast_signed).collect::<Vec<_>>().into_pyarray(py)
}

pub(crate) fn shaped<'py, T: Element>(
    flat: Bound<'py, PyArray1<T>>,
    shape: &[usize],
) -> PyResult<Shaped<'py>> {
    match shape {
        [] => flat.as_any().get_item(0),
        [_] => Ok(flat.into_any()),
        _ => Ok(flat.reshape(shape)?.into_any()),
    }
}

pub(crate) fn hits<'py>(py: Python<'py>, hits: &[Hit], shape: &[usize]) -> PyResult<Hits<'py>> {
    let column = |field: fn(&Hit) -> f64| {
        shaped(memory::try_collect(hits.iter().map(field)).map_err(raise)?.into_pyarray(py), shape)
    };
    let ids = shaped(
        integers(py, memory::try_collect(hits.iter().map(|hit| hit.id)).map_err(raise)?),
        shape,
    )?;
    Ok((ids, column(|hit| hit.distance)?, column(|hit| hit.lower)?, column(|hit| hit.upper)?))
}

pub(crate) fn lists(
    py: Python<'_>,
    Neighbors { offsets, ids, distances, .. }: Neighbors,
) -> Lists<'_> {
    (integers(py, offsets), integers(py, ids), distances.into_pyarray(py))
}

/// The distances and the ids of `rows` lists, each padded to `width` with infinity and the id
/// `missing`. If `lists` is `None`, every list is empty.
pub(crate) fn padded(
    py: Python<'_>,
    lists: Option<Neighbors>,
    [rows, width]: [usize; 2],
    missing: usize,
) -> PyResult<(Reals<'_>, Integers<'_>)> {
    let len = rows.saturating_mul(width);
    let lists = match lists {
        Some(full) if full.ids.len() == len => {
            return Ok((full.distances.into_pyarray(py), integers(py, full.ids)));
        }
        other => other,
    };
    // Both arrays are checked as one block, since a system may grant each and not have room for
    // both.
    memory::check_available(len.saturating_mul(size_of::<(f64, usize)>())).map_err(raise)?;
    let (distances, ids) =
        (filled(py, len, f64::INFINITY)?, filled(py, len, missing.cast_signed())?);
    if let Some(lists) = lists {
        let (mut distances, mut ids) = (distances.readwrite(), ids.readwrite());
        let rows =
            distances.as_slice_mut()?.chunks_mut(width).zip(ids.as_slice_mut()?.chunks_mut(width));
        for ((distances, ids), &[start, end]) in rows.zip(lists.offsets.array_windows()) {
            distances[..end - start].copy_from_slice(&lists.distances[start..end]);
            ids.iter_mut()
                .zip(&lists.ids[start..end])
                .for_each(|(place, id)| *place = id.cast_signed());
        }
    }
    Ok((distances, ids))
}

fn filled<T: Element + Copy>(
    py: Python<'_>,
    len: usize,
    value: T,
) -> PyResult<Bound<'_, PyArray1<T>>> {
    if len < MIN_NUMPY_LEN {
        return Ok(memory::try_filled(len, value).map_err(raise)?.into_pyarray(py));
    }
    let array = py
        .import("numpy")?
        .call_method1("empty", (len, T::get_dtype(py)))?
        .cast_into::<PyArray1<T>>()?;
    array.readwrite().as_slice_mut()?.fill(value);
    Ok(array)
}

/// Each ball's cluster, or -1.
pub(crate) fn labels<'py>(py: Python<'py>, labels: &[Option<usize>]) -> PyResult<Integers<'py>> {
    let numbers = labels.iter().map(|label| label.map_or(-1, usize::cast_signed));
    Ok(memory::try_collect(numbers).map_err(raise)?.into_pyarray(py))
}
