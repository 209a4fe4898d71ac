#![doc = include_str!("../README.md")]

mod associated;
mod index;
mod large;
mod overlap;
mod quadtree;

pub use index::RangeIndex;
pub use large::LargeBalls;
pub use nearball_points::{Counter, Error, Item, Neighbor};
pub use nearball_quadtree::{Aabb, Ball, Shape};
pub use quadtree::QuadtreeRange;
