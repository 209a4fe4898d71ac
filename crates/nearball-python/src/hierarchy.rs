//! The spanning tree, its linkage matrix, and HDBSCAN.

use nearball::hierarchy::Dendrogram;
use nearball::points::memory;
use nearball::{Edge, Selection, WeightedBatch};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{self, Integers, Reals};
use crate::errors::raise;
use crate::index::Index;
use crate::task::{NO_PROGRESS, Runner, Workload};

/// Runs `verb` on the centres of `index`. Its progress counts each ball twice.
fn run<T: Send + 'static>(
    py: Python<'_>,
    runner: &Runner,
    index: &Index,
    verb: impl Fn(WeightedBatch<'_>) -> Result<T, nearball::Error> + Send + Sync + 'static,
) -> PyResult<T> {
    let (index, len) = (index.clone(), index.balls.len());
    // The last steps sort the edges, and like a build cannot be cancelled.
    runner.run(py, Workload::Build(len), (2 * len, "step"), move |status| {
        Ok(verb(index.weigh(index.centers().monitor(&status.monitor)))?)
    })
}

/// The two ids and the length of each edge.
#[pyfunction]
pub(crate) fn spanning_tree<'py>(
    py: Python<'py>,
    runner: &Runner,
    index: &Index,
    min_count: f64,
) -> PyResult<(Integers<'py>, Integers<'py>, Reals<'py>)> {
    let (i, j, distances) = run(py, runner, index, move |batch| {
        let edges = batch.spanning_tree(min_count)?;
        Ok((
            memory::try_collect(edges.iter().map(|edge| edge.i))?,
            memory::try_collect(edges.iter().map(|edge| edge.j))?,
            memory::try_collect(edges.iter().map(|edge| edge.distance))?,
        ))
    })?;
    Ok((arrays::integers(py, i), arrays::integers(py, j), distances.into_pyarray(py)))
}

/// The labels and the probabilities. `choice` says whether to take the leaves, the selection's radius, and whether a
/// single cluster is allowed.
#[pyfunction]
pub(crate) fn hdbscan<'py>(
    py: Python<'py>,
    runner: &Runner,
    index: &Index,
    min_cluster_size: f64,
    min_count: f64,
    choice: (bool, f64, bool),
) -> PyResult<(Integers<'py>, Reals<'py>)> {
    let (takes_leaves, radius, allows_single) = choice;
    let method = if takes_leaves { Selection::leaves() } else { Selection::excess_of_mass() };
    let selection = if allows_single { method.allow_single() } else { method }.radius(radius);
    let found =
        run(py, runner, index, move |batch| batch.hdbscan(min_cluster_size, min_count, selection))?;
    Ok((arrays::labels(py, &found.labels)?, found.probabilities.into_pyarray(py)))
}

/// The rows of the linkage matrix of a tree with these edges, end to end.
#[pyfunction]
pub(crate) fn linkage<'py>(
    runner: &Runner,
    i: PyReadonlyArray1<'py, isize>,
    j: PyReadonlyArray1<'py, isize>,
    distances: PyReadonlyArray1<'py, f64>,
) -> PyResult<Reals<'py>> {
    let (py, i, j, distances) = (i.py(), i.as_slice()?, j.as_slice()?, distances.as_slice()?);
    if i.len() != distances.len()
        || j.len() != distances.len()
        || i.iter().chain(j).any(|&id| id < 0)
    {
        return Err(PyValueError::new_err("a tree needs two ids from 0 for each distance"));
    }
    let edge = |at: usize| Edge { i: i[at] as usize, j: j[at] as usize, distance: distances[at] };
    let edges = memory::try_collect((0..distances.len()).map(edge)).map_err(raise)?;
    let rows = runner.run(py, Workload::Build(edges.len()), NO_PROGRESS, move |_| {
        let dendrogram =
            Dendrogram::new(edges.len() + 1, memory::try_collect(edges.iter().copied())?);
        Ok(memory::try_collect(dendrogram.map_err(nearball::Error::Hierarchy)?.linkage())?)
    })?;
    Ok(rows.into_flattened().into_pyarray(py))
}
