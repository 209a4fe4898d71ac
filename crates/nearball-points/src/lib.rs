#![doc = include_str!("../README.md")]

mod batch;
mod error;
#[cfg(feature = "save")]
#[doc(hidden)]
pub mod file;
mod index;
#[doc(hidden)]
pub mod internal;
#[doc(hidden)]
pub mod memory;
mod places;
#[cfg(all(feature = "precompile", not(test)))]
mod precompile;
mod quorum;
#[cfg(feature = "serde")]
mod serialization;
mod sphere;
mod stages;

pub use batch::{
    Batch, Covariances, Monitor, Neighborhood, Neighbors, Values, WeightedBatch, Weights,
};
pub use error::{Error, Item};
#[cfg(feature = "save")]
#[doc(inline)]
pub use file::IndexFileError;
pub use index::PointIndex;
#[doc(inline)]
pub use nearball_engine::{
    Bracket, DensityClusters, Group, Hit, Metric, Neighbor, Pair, Pairs, SmoothingKernel, Step,
};
#[doc(inline)]
pub use nearball_hierarchy::{Edge, HierarchicalClusters, Selection};
pub use nearball_quadtree::{Aabb, NumberFault};
pub use quorum::Cluster;
pub use sphere::SphereIndex;
pub use stages::{CenterCell, CenterCells, CenterRanks, Counter, QuadtreeCenters};
