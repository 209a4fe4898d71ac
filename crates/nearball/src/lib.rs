#![doc = include_str!("../README.md")]

#[doc(inline)]
pub use {
    nearball_avd as avd, nearball_points as points, nearball_quadtree as quadtree,
    nearball_range as range, nearball_search as search,
};

pub use nearball_search::{Ball, BallIndex, Bracket, Cluster, Error, Hit, Neighbor};
