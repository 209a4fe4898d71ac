#![doc = include_str!("../README.md")]

/// Well-separated pairs, and the approximate Voronoi diagram of weighted sites.
///
#[doc(inline)]
pub use nearball_avd as avd;
/// Diagrams and distance fields, which answer k-th nearest queries for one k and ε without the
/// data.
///
#[doc(inline)]
pub use nearball_diagram as diagram;
/// Single linkage and HDBSCAN's clusters, from the edges of any graph.
///
#[doc(inline)]
pub use nearball_hierarchy as hierarchy;
/// The index of points, and the batches of queries that run on it and on the indexes of balls.
///
#[doc(inline)]
pub use nearball_points as points;
/// Canonical grids and compressed quadtrees.
///
#[doc(inline)]
pub use nearball_quadtree as quadtree;
/// Range counts among balls, the large balls that meet a region, and the overlap check.
///
#[doc(inline)]
pub use nearball_range as range;
/// The indexes for k-th nearest queries among balls, and quorum clustering of balls.
///
#[doc(inline)]
pub use nearball_search as search;

pub use nearball_diagram::{Diagram, DistanceField, Error as DiagramError};
pub use nearball_points::{
    Covariances, DensityClusters, Edge, HierarchicalClusters, IndexFileError, Neighborhood, Pair,
    Pairs, PointIndex, Selection, SmoothingKernel, SphereIndex, Values, WeightedBatch, Weights,
};
pub use nearball_search::{
    Ball, BallIndex, Batch, Bracket, Cluster, Error, Hit, Metric, Monitor, Neighbor, Neighbors,
    QuadtreeIndex,
};
