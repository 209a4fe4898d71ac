#![doc = include_str!("../README.md")]

mod index;
mod quadtree;
mod quorum;
mod stages;

pub use index::BallIndex;
pub use nearball_points::{
    Batch, Bracket, CenterCell, CenterCells, CenterRanks, Cluster, Counter, Error, Hit, Item,
    Metric, Monitor, Neighbor, Neighbors,
};
pub use nearball_range::{Ball, LargeBalls};
pub use quadtree::QuadtreeIndex;
pub use stages::Stages;
