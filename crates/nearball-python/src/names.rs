//! What the name of a column says, by the program's rules.

use nearball_dynamic::names::{places, units};
use pyo3::prelude::*;

/// The columns of each longitude with each latitude of its own kind.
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
