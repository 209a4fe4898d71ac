//! The large balls that meet a region (Lemma 3.3).

use nearball_points::{Error, Item, Step};
use nearball_quadtree::{NumberFault, Shape};

use crate::index::RangeIndex;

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
        if self.is_periodic() {
            return Err(Error::Periodic("a search for large balls"));
        }
        let item = Item::Query;
        for length in [min_radius, region.diameter()] {
            if length < 0.0 {
                return Err(Error::Radius { item, fault: NumberFault::Negative(length) });
            }
        }
        let bounds = region.bounds();
        for (axis, (min, max)) in bounds.min.into_iter().zip(bounds.max).enumerate() {
            if let Some(value) = [min, max].into_iter().find(|x| !x.is_finite()) {
                return Err(Error::Coordinate { item, axis, fault: NumberFault::NotFinite(value) });
            }
        }
        if min_radius.is_nan() {
            return Err(Error::Radius { item, fault: NumberFault::NotFinite(min_radius) });
        }

        let mut ids = Vec::new();
        self.as_points().walk(|group| {
            if group.max_radius < min_radius
                || region.distance_to(&group.centers) > group.max_radius
            {
                return Step::Skip;
            }
            ids.extend(group.id);
            Step::Open
        });
        ids.sort_unstable();
        Ok(ids)
    }
}
