//! `nearball._native`: arrays to `nearball-dynamic` and back. The Python layer above it converts
//! unusual input, words the errors about it, and holds the documentation.

mod arguments;
mod arrays;
mod batch;
mod diagram;
mod errors;
mod index;
mod names;
mod objects;
mod pool;
mod task;
mod weighted;

/// The private part of nearball.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{
        arguments::are_coordinates, batch::Batch, diagram::Diagram, index::Index,
        names::find_places, names::place_axis, names::unit_in, task::Runner, weighted::Weights,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
