//! The answers that cells refer to: input balls in a diagram, and numbers, centroids and points in a field.
//!
//! Each distinct answer is stored once. A cell holds only its position, which is called a *slot*.

use nearball_points::internal::Point;
use nearball_points::memory;
use nearball_quadtree::Aabb;
use nearball_search::Ball;

use crate::error::Error;
use crate::summary::PerRule;

/// A bound on any distance between valid points, with room to spare. Coordinates end at 1e150.
pub(crate) const MAX_DISTANCE: f64 = 1e152;

/// The input balls that a diagram keeps, by slot.
#[derive(Clone, Debug, Default)]
pub(crate) struct Witnesses<const D: usize> {
    pub(crate) centers: Vec<[f64; D]>,
    /// Empty if every radius is 0.
    pub(crate) radii: Vec<f64>,
    /// The id that a query reports for each ball: its position in the input, or the caller's own
    /// id.
    pub(crate) ids: Vec<u32>,
}

impl<const D: usize> Witnesses<D> {
    pub(crate) fn new(balls: &[Ball<D>], ids: Vec<u32>) -> Result<Self, Error> {
        let centers = memory::try_collect(balls.iter().map(|ball| ball.center))?;
        let radii = if balls.iter().any(|ball| ball.radius > 0.0) {
            memory::try_collect(balls.iter().map(|ball| ball.radius))?
        } else {
            Vec::new()
        };
        Ok(Self { centers, radii, ids })
    }

    pub(crate) fn len(&self) -> usize {
        self.centers.len()
    }

    #[inline]
    pub(crate) fn ball(&self, slot: usize) -> Ball<D> {
        Ball::new(self.centers[slot], self.radii.get(slot).copied().unwrap_or(0.0))
    }
}

/// A stand-in for the distance to measure in one cell: its square at `q` is about `|q − center|² + variance`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Centroid<const D: usize> {
    pub(crate) center: [f64; D],
    /// That of the k points, less a shift that balances the errors in the cell. It may be negative.
    pub(crate) variance: f64,
}

impl<const D: usize> Centroid<D> {
    #[inline]
    pub(crate) fn square_at(&self, query: &[f64; D]) -> f64 {
        squared_distance(query, &self.center) + self.variance
    }
}

#[inline]
pub(crate) fn squared_distance<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    (0..D).fold(0.0, |sum, axis| sum + (a[axis] - b[axis]) * (a[axis] - b[axis]))
}

/// The answers that a field keeps, by slot.
#[derive(Clone, Debug)]
pub(crate) struct FieldAnswers<const D: usize> {
    /// A near cell answers with one of these,
    pub(crate) values: Vec<f64>,
    /// or by one of these, whose slots follow those of the values.
    pub(crate) centroids: Vec<Centroid<D>>,
    /// The size of the centroids in a file.
    pub(crate) centroid_bytes: usize,
    /// A far cell answers with the distance to one of these.
    pub(crate) points: Vec<Point>,
    /// The box of the input's centres, where most queries fall.
    pub(crate) bounds: Aabb<D>,
}

/// What the tree needs to know about the answers of a diagram or a field.
pub(crate) trait Answers<const D: usize> {
    /// The number of slots for near cells, and for far ones.
    fn slot_counts(&self) -> PerRule<usize>;

    /// About the box of the input, where most queries are expected to fall.
    fn data_bounds(&self) -> Option<Aabb<D>>;

    fn memory_usage(&self) -> usize;

    fn centroid_count(&self) -> usize {
        0
    }
}

impl<const D: usize> Answers<D> for Witnesses<D> {
    fn slot_counts(&self) -> PerRule<usize> {
        PerRule { near: self.len(), far: self.len() }
    }

    fn data_bounds(&self) -> Option<Aabb<D>> {
        Aabb::enclosing(self.centers.iter().copied())
    }

    fn memory_usage(&self) -> usize {
        size_of_val(&*self.centers) + size_of_val(&*self.radii) + size_of_val(&*self.ids)
    }
}

impl<const D: usize> Answers<D> for FieldAnswers<D> {
    fn slot_counts(&self) -> PerRule<usize> {
        PerRule { near: self.values.len() + self.centroids.len(), far: self.points.len() }
    }

    fn data_bounds(&self) -> Option<Aabb<D>> {
        Some(self.bounds)
    }

    fn centroid_count(&self) -> usize {
        self.centroids.len()
    }

    fn memory_usage(&self) -> usize {
        size_of_val(&*self.values) + size_of_val(&*self.centroids) + size_of_val(&*self.points)
    }
}
