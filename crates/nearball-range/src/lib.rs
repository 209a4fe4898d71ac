#![doc = include_str!("../README.md")]

mod ball;
mod index;
mod large;
mod lists;
mod overlap;
mod quadtree;

pub use ball::Ball;
pub use index::RangeIndex;
pub use large::LargeBalls;
pub use nearball_points::{Counter, Error, Item, Neighbor};
pub use nearball_quadtree::{Aabb, Shape};
pub use quadtree::QuadtreeRange;
