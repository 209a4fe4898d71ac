//! Arrays on their way in and out.

use nearball::{Hit, Neighbors};
use nearball_engine::room;
use numpy::{Element, IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::no_room;

pub(crate) type Reals<'py> = Bound<'py, PyArray1<f64>>;
pub(crate) type Wholes<'py> = Bound<'py, PyArray1<isize>>;
/// An array of some shape, or one of NumPy's scalars if that has no axes.
pub(crate) type Shaped<'py> = Bound<'py, PyAny>;
/// Ids, distances, and lower and upper bounds.
pub(crate) type Hits<'py> = (Shaped<'py>, Shaped<'py>, Shaped<'py>, Shaped<'py>);
/// Offsets, ids and distances.
pub(crate) type Lists<'py> = (Wholes<'py>, Wholes<'py>, Reals<'py>);

/// Room for `len` values.
pub(crate) fn room<T>(len: usize) -> PyResult<Vec<T>> {
    room::reserve(len).map_err(no_room)
}

/// A task owns its input. Other threads may write to an array once the GIL is released, and a task
/// that was interrupted may outlive the call.
pub(crate) fn copy<T: Element + Copy>(array: &PyReadonlyArray1<'_, T>) -> PyResult<Vec<T>> {
    copy_slice(array.as_slice()?)
}

pub(crate) fn copy_slice<T: Copy>(values: &[T]) -> PyResult<Vec<T>> {
    let mut copy = room(values.len())?;
    copy.extend(values);
    Ok(copy)
}

/// As NumPy's type for indices, in the same memory.
pub(crate) fn wholes(py: Python<'_>, values: Vec<usize>) -> Wholes<'_> {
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
        shaped(room::collect(hits.iter().map(field)).map_err(no_room)?.into_pyarray(py), shape)
    };
    let ids = room::collect(hits.iter().map(|hit| hit.id)).map_err(no_room)?;
    let ids = shaped(wholes(py, ids), shape)?;
    Ok((ids, column(|hit| hit.distance)?, column(|hit| hit.lower)?, column(|hit| hit.upper)?))
}

pub(crate) fn lists(
    py: Python<'_>,
    Neighbors { offsets, ids, distances, .. }: Neighbors,
) -> Lists<'_> {
    (wholes(py, offsets), wholes(py, ids), distances.into_pyarray(py))
}

/// The distances and ids of `rows` lists, each filled up to `width` with infinity and `missing`.
pub(crate) fn padded(
    py: Python<'_>,
    lists: Option<Neighbors>,
    [rows, width]: [usize; 2],
    missing: usize,
) -> PyResult<(Reals<'_>, Wholes<'_>)> {
    let len = rows.saturating_mul(width);
    let lists = match lists {
        Some(full) if full.ids.len() == len => {
            return Ok((full.distances.into_pyarray(py), wholes(py, full.ids)));
        }
        other => other,
    };
    // In one piece first, as a system may grant each of two halves and not have room for both.
    room::check::<(f64, usize)>(len).map_err(no_room)?;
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

/// NumPy allocates a large array, since it asks the system for large pages.
fn filled<T: Element + Copy>(
    py: Python<'_>,
    len: usize,
    value: T,
) -> PyResult<Bound<'_, PyArray1<T>>> {
    if len < 1 << 16 {
        return Ok(vec![value; len].into_pyarray(py));
    }
    let array = py
        .import("numpy")?
        .call_method1("empty", (len, T::get_dtype(py)))?
        .cast_into::<PyArray1<T>>()?;
    array.readwrite().as_slice_mut()?.fill(value);
    Ok(array)
}

/// Each ball's cluster or -1, and whether it is a core.
pub(crate) type Labels<'py> = (Wholes<'py>, Bound<'py, PyArray1<bool>>);

pub(crate) fn labels(py: Python<'_>, found: nearball::DensityClusters) -> PyResult<Labels<'_>> {
    let mut labels = room(found.labels.len())?;
    labels.extend(found.labels.iter().map(|label| label.map_or(-1, usize::cast_signed)));
    Ok((labels.into_pyarray(py), found.is_core.into_pyarray(py)))
}
