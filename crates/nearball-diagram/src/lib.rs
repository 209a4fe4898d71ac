#![doc = include_str!("../README.md")]

mod answers;
mod block;
mod build;
mod builder;
mod contents;
mod data;
mod diagram;
mod domain;
mod error;
mod field;
mod file;
mod function;
mod numbering;
mod packed;
#[cfg(all(feature = "precompile", not(test)))]
mod precompile;
mod summary;

pub use build::{Progress, Stage};
pub use builder::{DiagramBuilder, FieldBuilder};
pub use diagram::{Diagram, DiagramCell};
pub use domain::Domain;
pub use error::{Error, FileFault, Oversize};
pub use field::DistanceField;
pub use file::read_dimension;
pub use function::{Function, RobustDistance};
pub use summary::{Kind, LinearReason, Rule, Summary};
