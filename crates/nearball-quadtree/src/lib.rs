#![doc = include_str!("../README.md")]
#![cfg_attr(not(any(feature = "std", test)), no_std)]

extern crate alloc;

mod aabb;
mod address;
mod ball;
mod cell;
mod check;
mod collected;
mod dyadic;
mod error;
mod grid;
mod morton;
mod node;
mod overlay;
mod points;
mod realize;
mod region;
#[cfg(feature = "serde")]
#[doc(hidden)]
pub mod serialization;
mod shape;
mod tree;

pub use aabb::{Aabb, distance};
pub use address::CellAddress;
pub use ball::Ball;
pub use cell::Cell;
pub use collected::Collected;
pub use error::{Error, MAX_MAGNITUDE, NumberFault};
pub use grid::Grid;
pub use node::Node;
pub use overlay::Overlap;
pub use points::PointQuadtree;
pub use realize::Realization;
pub use region::Region;
pub use shape::Shape;
pub use tree::{CellQuery, Quadtree};
