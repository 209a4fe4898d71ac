//! The distance field, and its queries.

use std::fmt;

use nearball_points::Item;
use nearball_points::memory;
use nearball_quadtree::{Aabb, Region, distance};
use nearball_search::{BallIndex, Bracket};

use crate::answers::FieldAnswers;
use crate::contents::{Body, Contents, answer_batch, check_query};
use crate::error::Error;
use crate::file;
use crate::packed::PackedTree;
use crate::summary::{Rule, Summary};

/// Gives the k-th distance for one k and ε, without the data.
///
/// It is a [`Diagram`](crate::Diagram) that names no ball, and so is many times smaller: a near
/// cell holds one number, and a far cell answers with the distance to a point.
///
/// ```
/// # use nearball_diagram::DistanceField;
/// # use nearball_search::{Ball, BallIndex};
/// let balls: Vec<_> = (1..=100).map(|i| Ball::point([f64::from(i), 0.0])).collect();
/// let field = DistanceField::build(&BallIndex::new(&balls)?, 40, 0.25)?;
/// assert!((30.0..=50.0).contains(&field.kth_distance(&[0.0, 0.0])?));
/// # Ok::<(), nearball_diagram::Error>(())
/// ```
#[derive(Clone)]
pub struct DistanceField<const D: usize>(pub(crate) Contents<D, FieldAnswers<D>>);

impl<const D: usize> DistanceField<D> {
    /// A number within `1 ± ε` of the k-th smallest distance from `query` to a ball.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] with `Coordinate` if a coordinate is not finite or is past 1e150 in
    /// magnitude, or with `Memory` if the search in a linear field runs out of memory.
    #[inline]
    pub fn kth_distance(&self, query: &[f64; D]) -> Result<f64, Error> {
        match &self.0.body {
            Body::Linear { index, .. } => {
                Ok(index.kth_nearest(query, self.0.k, self.0.eps)?.distance)
            }
            Body::Cells { tree, answers, .. } => {
                check_query(Item::Query, query)?;
                Ok(distance_by_cell(tree, answers, query))
            }
        }
    }

    /// [`kth_distance`](Self::kth_distance) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] with `Coordinate` for the first query that is not valid, or with `Memory`
    /// if there is no room for the results or the searches.
    pub fn kth_distance_batch(&self, queries: &[[f64; D]]) -> Result<Vec<f64>, Error> {
        match &self.0.body {
            Body::Linear { index, .. } => {
                let hits = index.kth_nearest_batch(queries, self.0.k, self.0.eps)?;
                Ok(memory::try_collect(hits.iter().map(|hit| hit.distance))?)
            }
            Body::Cells { tree, answers, .. } => {
                answer_batch(queries, |query| distance_by_cell(tree, answers, query))
            }
        }
    }

    /// Proved bounds on the k-th distance: [`kth_distance`](Self::kth_distance) over `1 + ε`, and
    /// over `1 − ε`.
    ///
    /// # Errors
    ///
    /// As for [`kth_distance`](Self::kth_distance).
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
            // The index holds at least k balls, so it always has bounds.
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

/// The answer of the cell that holds a valid `query`.
#[inline]
fn distance_by_cell<const D: usize>(
    tree: &PackedTree<D>,
    answers: &FieldAnswers<D>,
    query: &[f64; D],
) -> f64 {
    match tree.locate(query) {
        (slot, Rule::Near) => answers.values[slot],
        (slot, Rule::Far) => distance(query, &answers.points[slot]),
    }
}

impl<const D: usize> fmt::Debug for DistanceField<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DistanceField").field(&self.summary()).finish()
    }
}
