//! Converts Rust's errors to Python's exceptions.

use nearball::{DiagramError, IndexFileError, hierarchy};
use nearball_dynamic::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyValueError};

/// [`to_python`] for an error of the searches, such as refused memory.
pub(crate) fn raise(error: nearball::Error) -> PyErr {
    to_python(error.into())
}

pub(crate) fn to_python(error: Error) -> PyErr {
    match error {
        Error::Search(
            nearball::Error::Memory(_) | nearball::Error::Hierarchy(hierarchy::Error::Memory(_)),
        ) => PyMemoryError::new_err(error.to_string()),
        Error::Diagram(DiagramError::Io(error)) | Error::IndexFile(IndexFileError::Io(error)) => {
            error.into()
        }
        Error::Diagram(DiagramError::TooLarge(_)) => {
            PyValueError::new_err(format!("{error} (max_size sets the budget)"))
        }
        _ => PyValueError::new_err(error.to_string()),
    }
}
