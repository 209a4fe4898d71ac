#![doc = include_str!("../README.md")]

#[doc(inline)]
pub use {
    nearball_avd as avd, nearball_diagram as diagram, nearball_points as points,
    nearball_quadtree as quadtree, nearball_range as range, nearball_search as search,
};

pub use nearball_diagram::{Diagram, DistanceField, Error as DiagramError};
pub use nearball_points::{DensityClusters, Pairs, SphereIndex, WeightedBatch, Weights};
pub use nearball_search::{
    Ball, BallIndex, Batch, Bracket, Cluster, Error, Hit, Metric, Monitor, Neighbor, Neighbors,
    QuadtreeIndex,
};
