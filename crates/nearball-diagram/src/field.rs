//! The distance field, and its queries.

use std::fmt;

use nearball_points::Item;
use nearball_quadtree::{Aabb, Region, distance};
use nearball_search::{BallIndex, Bracket};

use crate::answers::Readings;
use crate::contents::{Body, Contents, check_query};
use crate::error::Error;
use crate::file;
use crate::summary::{Rule, Summary};

/// Gives the k-th distance for one k and ε, without the data.
///
/// It is a [`Diagram`](crate::Diagram) that names no ball, and so is many times smaller: a near cell
/// holds one number, and a far cell answers with the distance to a point.
#[derive(Clone)]
pub struct DistanceField<const D: usize>(pub(crate) Contents<D, Readings<D>>);

impl<const D: usize> DistanceField<D> {
    /// A number within `1 ± ε` of the k-th smallest distance from `query` to a ball.
    #[inline]
    pub fn kth_distance(&self, query: &[f64; D]) -> Result<f64, Error> {
        match &self.0.body {
            Body::Linear { index, .. } => {
                Ok(index.kth_nearest(query, self.0.k, self.0.eps)?.distance)
            }
            Body::Cells { tree, answers, .. } => {
                check_query(Item::Query, query)?;
                Ok(match tree.locate(query) {
                    (slot, Rule::Near) => answers.values[slot],
                    (slot, Rule::Far) => distance(query, &answers.points[slot]),
                })
            }
        }
    }

    /// Proved bounds on the k-th distance: [`kth_distance`](Self::kth_distance) over `1 + ε`, and
    /// over `1 − ε`.
    pub fn bracket(&self, query: &[f64; D]) -> Result<Bracket, Error> {
        Ok(self.0.bracket(self.kth_distance(query)?))
    }

    /// Its k, its ε, its sizes, and whether it has cells.
    pub fn summary(&self) -> Summary {
        file::summary(&self.0)
    }

    /// The smallest box that holds the input's centres.
    pub fn bounds(&self) -> Aabb<D> {
        match &self.0.body {
            Body::Cells { answers, .. } => answers.bounds,
            // It holds at least k balls.
            Body::Linear { index, .. } => {
                index.as_range().as_points().bounds().unwrap_or(Aabb::point([0.0; D]))
            }
        }
    }

    /// Every cell and how it was proved, in Morton order. Each valid query is in exactly one. A
    /// linear field has none.
    pub fn cells(&self) -> impl Iterator<Item = (Region<D>, Rule)> {
        let cells = self.0.cells().into_iter().flat_map(|(tree, _)| tree.cells());
        cells.map(|(region, _, rule)| (region, rule))
    }

    /// The index inside a linear field.
    pub fn as_index(&self) -> Option<&BallIndex<D>> {
        self.0.index()
    }

    /// The bytes that the field holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.0.memory_usage()
    }

    file::methods!();
}

impl<const D: usize> fmt::Debug for DistanceField<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DistanceField").field(&self.summary()).finish()
    }
}
