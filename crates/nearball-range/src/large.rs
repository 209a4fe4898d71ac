//! The search for the large balls that meet a region (Lemma 3.3).
//!
//! A ball is *large* if its radius is at least a given `min_radius`. Its centre may lie far from
//! the region, so the paper's queries list the large balls, and find only the small ones by their
//! centres. This module has the trait for that stage, and [`RangeIndex`]'s implementation of it.

use nearball_points::memory;
use nearball_points::{Error, Item, Step};
use nearball_quadtree::{Aabb, Ball, NumberFault, Shape};

use crate::index::RangeIndex;

/// The stage of the paper's queries that lists the large balls near a query (Lemma 3.3).
pub trait LargeBalls<const D: usize> {
    /// The balls of radius `min_radius` or more whose [distance](Ball::distance) from `query` is at
    /// most `radius`, each once and with its id. A point is never large.
    ///
    /// The search adds one to `work` for each node or ball that it looks at.
    ///
    /// # Errors
    ///
    /// - [`Error::Coordinate`] if a coordinate of `query` is not finite or is past 1e150 in
    ///   magnitude.
    /// - [`Error::Radius`] if `radius` is negative or not finite, or `min_radius` is negative or
    ///   NaN.
    /// - [`Error::Periodic`] from a periodic index.
    /// - [`Error::Memory`] if the result does not fit.
    fn large_balls_near(
        &self,
        query: &[f64; D],
        radius: f64,
        min_radius: f64,
        work: &mut usize,
    ) -> Result<Vec<(usize, Ball<D>)>, Error>;
}

impl<const D: usize> RangeIndex<D> {
    /// The ids, ascending, of the balls of radius `min_radius` or more that meet `region`. At a
    /// `min_radius` of 0 that includes the points.
    ///
    /// Subtrees without such a ball are never opened, so small balls cost nothing. For the paper's
    /// form, pass `delta * region.diameter() / 2.0`: the result then has O(1/δ^D) balls, if the set
    /// is disjoint.
    ///
    /// # Errors
    ///
    /// - [`Error::Coordinate`] if the region's bounds are not finite.
    /// - [`Error::Radius`] if `min_radius` or the region's diameter is negative or NaN.
    /// - [`Error::Periodic`] if the index is periodic.
    /// - [`Error::Memory`] if the result does not fit.
    pub fn large_balls(
        &self,
        region: &impl Shape<D>,
        min_radius: f64,
    ) -> Result<Vec<usize>, Error> {
        check_region(region, min_radius)?;
        let meets = |centers: &Aabb<D>, radius| region.distance_to(centers) <= radius;
        let mut ids = ids_of(&self.find_large(min_radius, meets, &mut 0)?)?;
        ids.sort_unstable();
        Ok(ids)
    }

    /// The balls of radius `min_radius` or more that `meets` accepts, given a centre and a radius.
    /// A subtree is opened only if `meets` accepts the box of its centres with its greatest radius.
    fn find_large(
        &self,
        min_radius: f64,
        meets: impl Fn(&Aabb<D>, f64) -> bool,
        work: &mut usize,
    ) -> Result<Vec<(usize, Ball<D>)>, Error> {
        if self.is_periodic() {
            return Err(Error::Periodic("a search for large balls"));
        }
        let (mut found, mut outcome) = (Vec::new(), Ok(()));
        self.as_points().walk(|group| {
            *work += 1;
            if group.max_radius < min_radius || !meets(&group.centers, group.max_radius) {
                return Step::Skip;
            }
            if let Some(id) = group.id {
                outcome = memory::try_reserve(&mut found, 1);
                if outcome.is_err() {
                    return Step::Stop;
                }
                found.push((id, Ball::new(group.centers.min, group.max_radius)));
            }
            Step::Open
        });
        outcome.map(|()| found)
    }
}

impl<const D: usize> LargeBalls<D> for RangeIndex<D> {
    fn large_balls_near(
        &self,
        query: &[f64; D],
        radius: f64,
        min_radius: f64,
        work: &mut usize,
    ) -> Result<Vec<(usize, Ball<D>)>, Error> {
        check_near(query, radius, min_radius)?;
        let meets = |centers: &Aabb<D>, ball_radius| {
            centers.nearest_distance(query) - ball_radius <= radius
        };
        self.find_large(min_radius.max(0_f64.next_up()), meets, work)
    }
}

/// The ids of `balls`, in the same order.
pub(crate) fn ids_of<const D: usize>(balls: &[(usize, Ball<D>)]) -> Result<Vec<usize>, Error> {
    let mut ids = Vec::new();
    memory::try_reserve(&mut ids, balls.len())?;
    ids.extend(balls.iter().map(|(id, _)| *id));
    Ok(ids)
}

/// Accepts the arguments of [`LargeBalls::large_balls_near`].
pub(crate) fn check_near<const D: usize>(
    query: &[f64; D],
    radius: f64,
    min_radius: f64,
) -> Result<(), Error> {
    let item = Item::Query;
    NumberFault::check_point(query).map_err(|(axis, fault)| Error::Coordinate {
        item,
        axis,
        fault,
    })?;
    if !radius.is_finite() {
        return Err(Error::Radius { item, fault: NumberFault::NotFinite(radius) });
    }
    check_length(radius)?;
    check_length(min_radius)
}

/// Accepts the arguments of either index's `large_balls`.
pub(crate) fn check_region<const D: usize>(
    region: &impl Shape<D>,
    min_radius: f64,
) -> Result<(), Error> {
    let (item, bounds) = (Item::Query, region.bounds());
    for (axis, (min, max)) in bounds.min.into_iter().zip(bounds.max).enumerate() {
        if let Some(value) = [min, max].into_iter().find(|x| !x.is_finite()) {
            return Err(Error::Coordinate { item, axis, fault: NumberFault::NotFinite(value) });
        }
    }
    check_length(min_radius)?;
    check_length(region.diameter())
}

/// Accepts a length from 0 to infinity.
fn check_length(length: f64) -> Result<(), Error> {
    let fault = match length {
        0.0.. => return Ok(()),
        ..0.0 => NumberFault::Negative(length),
        _ => NumberFault::NotFinite(length),
    };
    Err(Error::Radius { item: Item::Query, fault })
}
