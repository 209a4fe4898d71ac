//! The feature `serde`, for the plain values that `nearball-points` re-exports. Each is checked as it is read.

use nearball_quadtree::serde_with_check;
use serde::{Deserialize, Serialize};

use crate::{Bracket, DensityClusters, Hit, Neighbor, Pair, Pairs};

/// Whether a search could give this as a distance.
pub fn is_distance(distance: &f64) -> bool {
    (0.0..f64::INFINITY).contains(distance)
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Bracket", rename = "Bracket")]
struct BracketFields {
    lower: f64,
    upper: f64,
}

serde_with_check!(
    Bracket,
    BracketFields,
    |bracket| bracket.lower <= bracket.upper,
    "a bracket needs lower <= upper"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Hit", rename = "Hit")]
struct HitFields {
    id: usize,
    distance: f64,
    lower: f64,
    upper: f64,
}

serde_with_check!(
    Hit,
    HitFields,
    |hit| is_distance(&hit.distance) && is_distance(&hit.lower) && hit.lower <= hit.upper,
    "a hit needs a finite distance of at least 0, and 0 <= lower <= upper"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Neighbor", rename = "Neighbor")]
struct NeighborFields {
    id: usize,
    distance: f64,
}

serde_with_check!(
    Neighbor,
    NeighborFields,
    |neighbor| is_distance(&neighbor.distance),
    "a neighbour needs a finite distance of at least 0"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Pair", rename = "Pair")]
struct PairFields {
    i: usize,
    j: usize,
    distance: f64,
}

serde_with_check!(
    Pair,
    PairFields,
    |pair| is_distance(&pair.distance),
    "a pair needs a finite distance of at least 0"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Pairs", rename = "Pairs")]
struct PairsFields {
    i: Vec<usize>,
    j: Vec<usize>,
    distances: Vec<f64>,
}

serde_with_check!(
    Pairs,
    PairsFields,
    |Pairs { i, j, distances }| {
        i.len() == j.len() && j.len() == distances.len() && distances.iter().all(is_distance)
    },
    "pairs need three columns of one length, with finite distances of at least 0"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "DensityClusters", rename = "DensityClusters")]
struct DensityClustersFields {
    labels: Vec<Option<usize>>,
    is_core: Vec<bool>,
}

serde_with_check!(
    DensityClusters,
    DensityClustersFields,
    |DensityClusters { labels, is_core }| {
        let fits = |(label, &is_core): (&Option<usize>, &bool)| {
            label.map_or(!is_core, |label| label < labels.len())
        };
        labels.len() == is_core.len() && labels.iter().zip(is_core).all(fits)
    },
    "clusters need two columns of one length, labels under that length, and a label for each core"
);
