#![doc = include_str!("../README.md")]

mod index;

pub use index::BallIndex;
pub use nearball_points::{Bracket, Error, Hit, Item, Neighbor};
pub use nearball_range::Ball;
