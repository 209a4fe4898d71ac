//! The large balls that meet a region (Lemma 3.3): the stage's trait, and the fast index's answer.

use nearball_points::{Error, Item, Step};
use nearball_quadtree::{Aabb, NumberFault, Shape};

use crate::ball::Ball;
use crate::index::RangeIndex;

/// The large balls near a query (Lemma 3.3).
pub trait LargeBalls<const D: usize> {
    /// The balls of radius `min_radius` or more whose [distance](Ball::distance) from `query` is at
    /// most `radius`, each once and with its id. A point is never large.
    ///
    /// It adds one to `work` for each node or ball that it looks at.
    fn large_balls_near(
        &self,
        query: &[f64; D],
        radius: f64,
        min_radius: f64,
        work: &mut usize,
    ) -> Result<Vec<(usize, Ball<D>)>, Error>;
}

impl<const D: usize> RangeIndex<D> {
    /// The ids, ascending, of the balls of radius `min_radius` or more that meet `region`.
    ///
    /// Subtrees without such a ball are never opened, so small balls cost nothing. For the paper's
    /// form, pass `delta * region.diameter() / 2.0`: disjoint balls then number O(1/δ^D).
    pub fn large_balls(
        &self,
        region: &impl Shape<D>,
        min_radius: f64,
    ) -> Result<Vec<usize>, Error> {
        check_region(region, min_radius)?;
        let meets = |centers: &Aabb<D>, radius| region.distance_to(centers) <= radius;
        let mut ids: Vec<_> =
            self.gather(min_radius, meets, &mut 0)?.into_iter().map(|(id, _)| id).collect();
        ids.sort_unstable();
        Ok(ids)
    }

    /// The large balls that `meets` accepts. It is also asked about the box around several centres,
    /// with their greatest radius.
    fn gather(
        &self,
        min_radius: f64,
        meets: impl Fn(&Aabb<D>, f64) -> bool,
        work: &mut usize,
    ) -> Result<Vec<(usize, Ball<D>)>, Error> {
        if self.is_periodic() {
            return Err(Error::Periodic("a search for large balls"));
        }
        let mut found = Vec::new();
        self.as_points().walk(|group| {
            *work += 1;
            if group.max_radius < min_radius || !meets(&group.centers, group.max_radius) {
                return Step::Skip;
            }
            found.extend(group.id.map(|id| (id, Ball::new(group.centers.min, group.max_radius))));
            Step::Open
        });
        Ok(found)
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
        let meets = |centers: &Aabb<D>, own| centers.nearest_distance(query) - own <= radius;
        self.gather(min_radius.max(0_f64.next_up()), meets, work)
    }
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
    check_size(radius)?;
    check_size(min_radius)
}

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
    check_size(min_radius)?;
    check_size(region.diameter())
}

/// Accepts a length of any magnitude.
fn check_size(length: f64) -> Result<(), Error> {
    let fault = match length {
        0.0.. => return Ok(()),
        ..0.0 => NumberFault::Negative(length),
        _ => NumberFault::NotFinite(length),
    };
    Err(Error::Radius { item: Item::Query, fault })
}
