#![doc = include_str!("../README.md")]

mod diagram;
mod error;
mod pairs;
mod refine;
#[cfg(feature = "serde")]
mod serialization;
mod site;
mod skeleton;

pub use diagram::{LiftedCell, LiftedDiagram, LiftedDiagramBuilder};
pub use error::Error;
pub use pairs::PairDecomposition;
pub use site::Site;
