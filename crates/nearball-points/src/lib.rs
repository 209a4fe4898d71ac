#![doc = include_str!("../README.md")]

mod answer;
mod batch;
mod error;
mod index;
mod parallel;
#[cfg(all(feature = "precompile", not(test)))]
mod precompile;
mod quorum;
mod search;
mod simd;
mod space;
mod stages;
mod tree;

pub use answer::{Bracket, Hit, Neighbor};
pub use error::{Error, Item};
pub use index::PointIndex;
pub use nearball_quadtree::{Aabb, NumberFault};
pub use quorum::Cluster;
pub use stages::{CenterCell, CenterCells, CenterRanks, Counter, QuadtreeCenters};
pub use tree::walk::{Group, Step};
