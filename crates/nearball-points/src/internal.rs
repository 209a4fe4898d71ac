//! What `nearball-diagram` needs of an index beyond its public calls. This module is no part of the crate's interface.

use nearball_engine::Arcs;

pub use crate::batch::{Point, Searcher};
use crate::index::PointIndex;
pub use crate::places::{check_place, is_unit_vector, place_of, vector_of};
use crate::sphere::SphereIndex;

/// The period of each axis that has one.
pub fn periods<const D: usize>(index: &PointIndex<D>) -> [Option<f64>; D] {
    let periods = index.tree.periods().map_or([f64::INFINITY; D], |periods| periods.0);
    periods.map(|period| period.is_finite().then_some(period))
}

/// The unit in which `index` gives its arcs.
pub fn arcs(index: &SphereIndex) -> Arcs {
    index.arcs
}

/// The sphere's index that holds these unit vectors.
pub fn sphere_of_vectors(vectors: PointIndex<3>, arcs: Arcs) -> SphereIndex {
    SphereIndex { vectors, arcs }
}
