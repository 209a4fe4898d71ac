//! Rust's errors as Python's.

use nearball::DiagramError;
use nearball_dynamic::Error;
use nearball_engine::room::NoRoom;
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyValueError};

pub(crate) fn no_room(NoRoom(bytes): NoRoom) -> PyErr {
    to_python(nearball::Error::Memory(bytes).into())
}

pub(crate) fn to_python(error: Error) -> PyErr {
    match error {
        Error::Search(nearball::Error::Memory(_)) => PyMemoryError::new_err(error.to_string()),
        Error::Diagram(DiagramError::Io(error)) => error.into(),
        Error::Diagram(DiagramError::TooLarge(_)) => {
            PyValueError::new_err(format!("{error} (max_size sets the budget)"))
        }
        _ => PyValueError::new_err(error.to_string()),
    }
}
