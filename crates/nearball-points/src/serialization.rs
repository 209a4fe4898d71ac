//! The feature `serde`, for this crate's own plain values. Each is checked as it is read.

use nearball_engine::serialization::is_distance;
use nearball_quadtree::serialization::array;
use nearball_quadtree::{NumberFault, serde_with_check};
use serde::{Deserialize, Serialize};

use crate::{Cluster, Neighbors};

#[derive(Serialize, Deserialize)]
#[serde(remote = "Neighbors", rename = "Neighbors")]
struct NeighborsFields {
    offsets: Vec<usize>,
    ids: Vec<usize>,
    distances: Vec<f64>,
}

serde_with_check!(
    Neighbors,
    NeighborsFields,
    |Neighbors { offsets, ids, distances }| {
        let spans_all = offsets.first() == Some(&0) && offsets.last() == Some(&ids.len());
        let has_distances = distances.len() == ids.len() && distances.iter().all(is_distance);
        spans_all && offsets.is_sorted() && has_distances
    },
    "lists need offsets that rise from 0 to the number of ids, and a finite distance of at least 0 for each id"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Cluster", rename = "Cluster")]
struct ClusterFields<const D: usize> {
    #[serde(with = "array")]
    center: [f64; D],
    radius: f64,
    members: Vec<usize>,
}

serde_with_check!(
    Cluster<D>,
    ClusterFields,
    |cluster| NumberFault::check_point(&cluster.center).is_ok() && is_distance(&cluster.radius),
    "a cluster needs coordinates of at most 1e150 in magnitude, and a finite radius of at least 0"
);
