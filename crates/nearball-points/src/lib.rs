#![doc = include_str!("../README.md")]

mod batch;
mod error;
mod index;
mod places;
#[cfg(all(feature = "precompile", not(test)))]
mod precompile;
mod quorum;
mod sphere;
mod stages;

pub use batch::{Batch, Monitor, Neighbors, WeightedBatch, Weights};
pub use error::{Error, Item};
pub use index::PointIndex;
#[doc(inline)]
pub use nearball_engine::{Bracket, DensityClusters, Group, Hit, Metric, Neighbor, Pairs, Step};
pub use nearball_quadtree::{Aabb, NumberFault};
pub use quorum::Cluster;
pub use sphere::SphereIndex;
pub use stages::{CenterCell, CenterCells, CenterRanks, Counter, QuadtreeCenters};
