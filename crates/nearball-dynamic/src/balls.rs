//! Flat input.

use nearball::Ball;
use nearball_engine::room;

use crate::error::{Error, check_length, no_room};

/// Balls in flat slices. An index checks the numbers when it is built.
#[derive(Clone, Copy, Debug)]
pub struct Balls<'a> {
    pub(crate) dimension: usize,
    pub(crate) centers: &'a [f64],
    /// Empty for points.
    pub(crate) radii: &'a [f64],
}

impl<'a> Balls<'a> {
    /// `centers` has `dimension` numbers for each ball, end to end. Without `radii` they are points.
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

    /// Each centre with its radius. `D` is their dimension.
    pub(crate) fn iter<const D: usize>(self) -> impl ExactSizeIterator<Item = ([f64; D], f64)> {
        let radius = move |id: usize| self.radii.get(id).copied().unwrap_or(0.0);
        self.centers.as_chunks().0.iter().enumerate().map(move |(id, &center)| (center, radius(id)))
    }

    pub(crate) fn to_vec<const D: usize>(self) -> Result<Vec<Ball<D>>, Error> {
        room::collect(self.iter().map(Ball::from)).map_err(no_room)
    }
}
