#![doc = include_str!("../README.md")]

mod answer;
mod arcs;
mod batch;
mod error;
mod index;
mod measure;
mod parallel;
#[cfg(all(feature = "precompile", not(test)))]
mod precompile;
mod quorum;
mod search;
mod simd;
mod space;
mod sphere;
mod stages;
mod tree;

pub use answer::{Bracket, Hit, Neighbor};
pub use batch::{Batch, Monitor, Neighbors};
pub use error::{Error, Item};
pub use index::PointIndex;
pub use measure::Metric;
pub use nearball_quadtree::{Aabb, NumberFault};
pub use quorum::Cluster;
pub use sphere::SphereIndex;
pub use stages::{CenterCell, CenterCells, CenterRanks, Counter, QuadtreeCenters};
pub use tree::walk::{Group, Step};
