//! The distance field, and its queries.

use std::fmt;

use nearball_points::{Item, memory};
use nearball_quadtree::{Aabb, Region};
use nearball_search::{BallIndex, Bracket};

use crate::answers::FieldAnswers;
use crate::contents::{Body, Contents, Promise};
use crate::domain::{Domain, resized};
use crate::error::Error;
use crate::file;
use crate::function::Function;
use crate::packed::PackedTree;
use crate::summary::{Rule, Summary};

/// Gives one distance function within `1 ± ε`, without the data.
///
/// It is a [`Diagram`](crate::Diagram) that names no ball, and so is many times smaller: a near
/// cell holds one number, and a far cell answers with the distance to a point. [`build`](Self::build) makes the field
/// of the k-th distance. [`builder`](Self::builder) and [`on_sphere`](Self::on_sphere) also offer means and weights, and
/// [`of_function`](Self::of_function) takes a function of your own.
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
    /// A number within `1 ± ε` of the field's [function](Summary::function) at `query`.
    ///
    /// # Errors
    ///
    /// - [`Error::Input`] with `Coordinate` if a coordinate is not finite or is past 1e150 in magnitude, with `Latitude`
    ///   for a latitude past ±90, or with `Memory` if the search in a linear field runs out of memory.
    /// - [`Error::Outside`] if the field covers only a box, and `query` is not in it.
    #[inline]
    pub fn distance(&self, query: &[f64; D]) -> Result<f64, Error> {
        let Promise { function, domain, eps, .. } = &self.0.promise;
        domain.check(Item::Query, query)?;
        match &self.0.body {
            Body::Linear { data, .. } => {
                let (searcher, point) = (data.borrow().searcher()?, domain.locate(query).1);
                let k = function.k().unwrap_or_default();
                Ok(match function.power() {
                    Some(power) => searcher.mean(&point, k, power, *eps)?,
                    None => searcher.kth(&point, k, *eps)?.distance,
                })
            }
            Body::Cells { tree, answers, .. } => Ok(distance_by_cell(tree, answers, domain, query)),
        }
    }

    /// [`distance`](Self::distance) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// That of the first query that is not valid, or [`Error::Input`] with `Memory` if there is no room for the results or
    /// the searches.
    pub fn distance_batch(&self, queries: &[[f64; D]]) -> Result<Vec<f64>, Error> {
        let Promise { function, domain, eps, .. } = &self.0.promise;
        match &self.0.body {
            Body::Linear { data, .. } => {
                let (batch, k) =
                    (data.borrow().queries(queries, *eps), function.k().unwrap_or_default());
                Ok(match function.power() {
                    Some(power) => batch.mean_distance(k, power)?,
                    None => {
                        memory::try_collect(batch.kth_nearest(k)?.iter().map(|hit| hit.distance))?
                    }
                })
            }
            Body::Cells { tree, answers, .. } => {
                self.0.answer_batch(queries, |query| distance_by_cell(tree, answers, domain, query))
            }
        }
    }

    /// A number within `1 ± ε` of the k-th smallest distance from `query` to a ball.
    ///
    /// # Errors
    ///
    /// [`Error::OtherFunction`] if this is not a field of the k-th distance, and those of [`distance`](Self::distance).
    #[inline]
    pub fn kth_distance(&self, query: &[f64; D]) -> Result<f64, Error> {
        self.check_is_kth()?;
        self.distance(query)
    }

    /// [`kth_distance`](Self::kth_distance) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// [`Error::OtherFunction`] likewise, and those of [`distance_batch`](Self::distance_batch).
    pub fn kth_distance_batch(&self, queries: &[[f64; D]]) -> Result<Vec<f64>, Error> {
        self.check_is_kth()?;
        self.distance_batch(queries)
    }

    #[inline]
    fn check_is_kth(&self) -> Result<(), Error> {
        match self.0.promise.function {
            Function::KthDistance { .. } => Ok(()),
            other => Err(Error::OtherFunction(other)),
        }
    }

    /// Proved bounds on the function: [`distance`](Self::distance) over `1 + ε`, and over `1 − ε`.
    ///
    /// # Errors
    ///
    /// As for [`distance`](Self::distance).
    pub fn bracket(&self, query: &[f64; D]) -> Result<Bracket, Error> {
        Ok(self.0.bracket(self.distance(query)?))
    }

    /// Its function, its ε, its sizes, and whether it has cells.
    pub fn summary(&self) -> Summary {
        file::summary(&self.0)
    }

    /// The queries that it answers.
    pub fn domain(&self) -> Domain<D> {
        self.0.promise.domain
    }

    /// The smallest box that holds the input's centres, or on a sphere their longitudes and latitudes. For a function of
    /// your own, it is the box that you gave, or else one around the centre of the far rule.
    pub fn bounds(&self) -> Aabb<D> {
        match &self.0.body {
            Body::Cells { answers, .. } => answers.bounds,
            // Only a sphere's bounds need memory, and the whole map stands in for them.
            Body::Linear { data, .. } => data.borrow().bounds().unwrap_or_else(|_| whole_map()),
        }
    }

    /// Every cell and how it was proved, in Morton order. Each valid query is in exactly one, once it is wrapped into a
    /// periodic box. On a sphere, the cells divide the chart that the file format describes. A linear field has none.
    pub fn cells(&self) -> impl Iterator<Item = (Region<D>, Rule)> {
        let cells = self.0.cells().into_iter().flat_map(|(tree, _)| tree.cells());
        cells.map(|(region, _, rule)| (region, rule))
    }

    /// The index inside a linear field that is not on a sphere.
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
    FieldAnswers { values, centroids, points, .. }: &FieldAnswers<D>,
    domain: &Domain<D>,
    query: &[f64; D],
) -> f64 {
    let (in_chart, point) = domain.locate(query);
    match tree.locate(&in_chart) {
        (slot, Rule::Near) if slot < values.len() => values[slot],
        // Only a forged file has a negative square.
        (slot, Rule::Near) => centroids[slot - values.len()].square_at(&in_chart).max(0.0).sqrt(),
        (slot, Rule::Far) => domain.distance(&point, &points[slot]),
    }
}

/// The box of all longitudes and latitudes.
fn whole_map<const D: usize>() -> Aabb<D> {
    Aabb { min: resized(&[-180.0, -90.0]), max: resized(&[180.0, 90.0]) }
}

impl<const D: usize> fmt::Debug for DistanceField<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DistanceField").field(&self.summary()).finish()
    }
}
