#![doc = include_str!("../README.md")]

mod aabb;
mod cell;
mod check;
mod dyadic;
mod error;
mod grid;
mod morton;
mod node;
mod overlay;
mod points;
mod realize;
mod region;
mod shape;
mod tree;

pub use aabb::{Aabb, distance};
pub use cell::Cell;
pub use error::{Error, MAX_MAGNITUDE, NumberFault};
pub use grid::Grid;
pub use node::Node;
pub use overlay::Overlap;
pub use points::PointQuadtree;
pub use realize::Realization;
pub use region::Region;
pub use shape::Shape;
pub use tree::{CellQuery, Quadtree};
