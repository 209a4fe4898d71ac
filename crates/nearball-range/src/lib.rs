#![doc = include_str!("../README.md")]

mod ball;
mod index;
mod large;
mod overlap;

pub use ball::Ball;
pub use index::RangeIndex;
pub use nearball_points::{Error, Item, Neighbor};
pub use nearball_quadtree::{Aabb, Shape};
