//! What the cells answer with.

use nearball_engine::room::Gather;
use nearball_quadtree::Aabb;
use nearball_search::Ball;

/// The input balls that a diagram keeps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Witnesses<const D: usize> {
    pub(crate) centers: Vec<[f64; D]>,
    /// Empty if every radius is 0.
    pub(crate) radii: Vec<f64>,
    /// Their positions in the input.
    pub(crate) ids: Vec<u32>,
}

impl<const D: usize> Witnesses<D> {
    pub(crate) fn new(balls: impl Iterator<Item = (u32, Ball<D>)>) -> Self {
        let balls = balls.gather();
        let has_radii = balls.iter().any(|(_, ball)| ball.radius > 0.0);
        Self {
            centers: balls.iter().map(|(_, ball)| ball.center).gather(),
            radii: balls.iter().filter(|_| has_radii).map(|(_, ball)| ball.radius).gather(),
            ids: balls.iter().map(|(id, _)| *id).gather(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.centers.len()
    }

    #[inline]
    pub(crate) fn ball(&self, witness: usize) -> Ball<D> {
        Ball::new(self.centers[witness], self.radii.get(witness).copied().unwrap_or(0.0))
    }
}

/// The numbers that a field keeps.
#[derive(Clone, Debug)]
pub(crate) struct Readings<const D: usize> {
    /// A near cell answers with one of these.
    pub(crate) values: Vec<f64>,
    /// A far cell answers with the distance to one of these.
    pub(crate) points: Vec<[f64; D]>,
    /// The box of the input's centres, where most queries fall.
    pub(crate) bounds: Aabb<D>,
}

/// The table that a tree's cells point into, by their *slots*.
pub(crate) trait Answers<const D: usize> {
    /// The number of slots for near cells, and for far ones.
    fn slots(&self) -> [usize; 2];

    /// A box that holds most queries.
    fn home(&self) -> Option<Aabb<D>>;

    fn memory_usage(&self) -> usize;
}

impl<const D: usize> Answers<D> for Witnesses<D> {
    fn slots(&self) -> [usize; 2] {
        [self.len(); 2]
    }

    fn home(&self) -> Option<Aabb<D>> {
        Aabb::enclosing(self.centers.iter().copied())
    }

    fn memory_usage(&self) -> usize {
        size_of_val(&*self.centers) + size_of_val(&*self.radii) + size_of_val(&*self.ids)
    }
}

impl<const D: usize> Answers<D> for Readings<D> {
    fn slots(&self) -> [usize; 2] {
        [self.values.len(), self.points.len()]
    }

    fn home(&self) -> Option<Aabb<D>> {
        Some(self.bounds)
    }

    fn memory_usage(&self) -> usize {
        size_of_val(&*self.values) + size_of_val(&*self.points)
    }
}
