//! The input of an index, as slices whose dimension is a run-time value.

use nearball::Ball;
use nearball::points::memory;

use crate::error::{Error, check_length};

/// Balls in flat slices. An index checks the numbers when it is built.
///
/// [`Index`](crate::Index) has an example.
#[derive(Clone, Copy, Debug)]
pub struct Balls<'a> {
    /// From 1 to 6.
    pub(crate) dimension: usize,
    /// `dimension` coordinates for each ball, end to end.
    pub(crate) centers: &'a [f64],
    /// One radius for each ball, or empty if the balls are points.
    pub(crate) radii: &'a [f64],
}

impl<'a> Balls<'a> {
    /// `centers` has `dimension` numbers for each ball, end to end. Without `radii` they are
    /// points.
    ///
    /// # Errors
    ///
    /// [`Error::Search`] with `Dimension` unless the dimension is from 1 to 6, [`Error::Ragged`] if
    /// the last centre is incomplete, and [`Error::Length`] unless there is one radius for each
    /// centre.
    pub fn new(
        dimension: usize,
        centers: &'a [f64],
        radii: Option<&'a [f64]>,
    ) -> Result<Self, Error> {
        if !(1..=6).contains(&dimension) {
            return Err(nearball::Error::Dimension(dimension).into());
        }
        if !centers.len().is_multiple_of(dimension) {
            return Err(Error::Ragged { numbers: centers.len(), dimension });
        }
        if let Some(radii) = radii {
            check_length("radii", radii.len(), centers.len() / dimension)?;
        }
        Ok(Self { dimension, centers, radii: radii.unwrap_or_default() })
    }

    /// Each centre with its radius. `D` must be the dimension of the balls.
    pub(crate) fn iter<const D: usize>(self) -> impl ExactSizeIterator<Item = ([f64; D], f64)> {
        let radius = move |id: usize| self.radii.get(id).copied().unwrap_or(0.0);
        self.centers.as_chunks().0.iter().enumerate().map(move |(id, &center)| (center, radius(id)))
    }

    pub(crate) fn to_vec<const D: usize>(self) -> Result<Vec<Ball<D>>, Error> {
        Ok(memory::try_collect(self.iter().map(Ball::from))?)
    }
}
