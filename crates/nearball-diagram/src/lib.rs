#![doc = include_str!("../README.md")]

mod answers;
mod block;
mod build;
mod builder;
mod contents;
mod diagram;
mod error;
mod field;
mod file;
mod packed;
#[cfg(all(feature = "precompile", not(test)))]
mod precompile;
mod summary;

pub use build::{Progress, Stage};
pub use builder::DiagramBuilder;
pub use diagram::{Diagram, DiagramCell};
pub use error::{Error, FileFault, Oversize};
pub use field::DistanceField;
pub use file::read_dimension;
pub use summary::{Kind, LinearReason, Rule, Summary};
