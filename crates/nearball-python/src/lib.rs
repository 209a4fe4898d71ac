//! `nearball._native`: flat `f64` arrays to `nearball-dynamic` and back. The Python layer above it
//! converts input, gives results their shapes, and holds the documentation.

mod arrays;
mod diagram;
mod errors;
mod index;
mod task;

/// The private part of nearball.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{diagram::Diagram, index::Batch, index::Index, task::Runner};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
