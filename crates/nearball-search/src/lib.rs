#![doc = include_str!("../README.md")]

mod index;
mod quorum;

pub use index::BallIndex;
pub use nearball_points::{Bracket, Cluster, Error, Hit, Item, Neighbor};
pub use nearball_range::Ball;
