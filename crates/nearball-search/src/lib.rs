#![doc = include_str!("../README.md")]

#[cfg(feature = "save")]
mod file;
mod index;
mod quadtree;
mod quorum;
mod stages;

pub use index::BallIndex;
#[cfg(feature = "save")]
pub use nearball_points::IndexFileError;
pub use nearball_points::{
    Batch, Bracket, CenterCell, CenterCells, CenterRanks, Cluster, Counter, Error, Group, Hit,
    Item, Metric, Monitor, Neighbor, Neighbors, Step,
};
pub use nearball_range::{Ball, LargeBalls};
pub use quadtree::QuadtreeIndex;
pub use stages::{Stages, SyncStages};
