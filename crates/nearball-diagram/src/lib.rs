#![doc = include_str!("../README.md")]

mod block;
mod build;
mod diagram;
mod error;
mod file;
mod packed;
mod parallel;
#[cfg(all(feature = "precompile", not(test)))]
mod precompile;
mod summary;
mod witnesses;

pub use build::{DiagramBuilder, Progress, Stage};
pub use diagram::{Diagram, DiagramCell};
pub use error::{Error, FileFault, Oversize};
pub use file::read_dimension;
pub use summary::{Kind, LinearReason, Rule, Summary};
