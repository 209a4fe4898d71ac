//! Reads the names of columns by the rules of the command-line program, so that both agree.

use nearball_dynamic::names::{places, units};
use pyo3::prelude::*;

/// Each pair of columns that are a longitude and a latitude of one kind, such as `ra` and `dec`.
#[pyfunction]
pub(crate) fn find_places(names: Vec<String>) -> Vec<[usize; 2]> {
    places::find(&names)
}

/// 0 for the name of a longitude, and 1 for that of a latitude.
#[pyfunction]
pub(crate) fn place_axis(name: &str) -> Option<usize> {
    places::classify(name).map(|(_, axis)| axis)
}

/// The unit that a name gives, as in `ra (hours)`.
#[pyfunction]
pub(crate) fn unit_in(name: &str) -> Option<String> {
    units::known(name)
}
