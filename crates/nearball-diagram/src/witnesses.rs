//! The input balls that a diagram keeps.

use nearball_search::Ball;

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
        let (ids, balls): (Vec<_>, Vec<_>) = balls.unzip();
        let has_radii = balls.iter().any(|ball| ball.radius > 0.0);
        Self {
            centers: balls.iter().map(|ball| ball.center).collect(),
            radii: balls.iter().filter(|_| has_radii).map(|ball| ball.radius).collect(),
            ids,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.centers.len()
    }

    #[inline]
    pub(crate) fn ball(&self, witness: usize) -> Ball<D> {
        Ball::new(self.centers[witness], self.radii.get(witness).copied().unwrap_or(0.0))
    }

    pub(crate) fn memory_usage(&self) -> usize {
        size_of_val(&*self.centers) + size_of_val(&*self.radii) + size_of_val(&*self.ids)
    }
}
