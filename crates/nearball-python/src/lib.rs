//! The extension module `nearball._native`, which passes NumPy's arrays to `nearball-dynamic` and
//! back. The Python layer above it converts unusual input, words the errors about that input, and
//! holds the documentation. `_native.pyi` has the types of all that is exported here.

mod arguments;
mod arrays;
mod batch;
mod diagram;
mod errors;
mod hierarchy;
mod index;
mod names;
mod objects;
mod pool;
mod smoothing;
mod task;

/// The private part of nearball.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{
        arguments::are_coordinates, batch::Batch, diagram::Diagram, hierarchy::hdbscan,
        hierarchy::linkage, hierarchy::spanning_tree, index::Index, index::is_index,
        names::find_places, names::place_axis, names::unit_in, smoothing::Smoothing, task::Runner,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
