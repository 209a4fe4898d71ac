//! The feature `serde`, for a site. It is checked as it is read.

use nearball_quadtree::serde_with_check;
use nearball_quadtree::serialization::{array, is_ball};
use serde::{Deserialize, Serialize};

use crate::Site;

#[derive(Serialize, Deserialize)]
#[serde(remote = "Site", rename = "Site")]
struct SiteFields<const D: usize> {
    #[serde(with = "array")]
    center: [f64; D],
    weight: f64,
}

serde_with_check!(
    Site<D>,
    SiteFields,
    |site| is_ball(&site.center, site.weight),
    "a site needs numbers of at most 1e150 in magnitude, and a weight of at least 0"
);
