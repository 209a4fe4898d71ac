//! The overlap check: whether a set of balls is disjoint, as the paper's time and size bounds
//! assume.

use std::array::from_fn;

use nearball_points::{Error, Step};
use nearball_quadtree::{Aabb, Ball, distance};

use crate::index::RangeIndex;

impl<const D: usize> RangeIndex<D> {
    /// The ids of two balls that overlap, the lower first; none if the set is disjoint.
    ///
    /// Balls overlap when their centres are closer than the sum of their radii, or coincide. So
    /// touching balls are disjoint, and repeated points are not.
    ///
    /// The check makes up to one range query for each ball, and cannot fail. If there is no memory
    /// for a query's list, a search that needs no list gives the same answer.
    pub fn find_overlap(&self) -> Option<(usize, usize)> {
        self.balls().enumerate().find_map(|(id, ball)| {
            // A stored ball is a valid query, so the only possible error is a lack of memory.
            let other = self
                .overlap_by_list(id, &ball)
                .unwrap_or_else(|_| self.overlap_by_walk(id, &ball))?;
            Some((id.min(other), id.max(other)))
        })
    }

    /// Of the other balls that overlap `ball`, the id of the one nearest to its centre. The lowest
    /// id wins a tie.
    fn overlap_by_list(&self, id: usize, ball: &Ball<D>) -> Result<Option<usize>, Error> {
        let touching = self.within(&ball.center, ball.radius)?;
        let mut ids = touching.iter().map(|neighbor| neighbor.id);
        Ok(ids.find(|&other| self.distance_if_overlapping(id, ball, other).is_some()))
    }

    /// The answer of [`overlap_by_list`](Self::overlap_by_list), from a walk that lists no balls.
    #[cold]
    fn overlap_by_walk(&self, id: usize, ball: &Ball<D>) -> Option<usize> {
        let all_centers = self.as_points().bounds()?;
        let mut nearest: Option<(f64, usize)> = None;
        self.as_points().walk(|group| {
            let least = least_separation(&ball.center, &group.centers, &all_centers);
            if !overlaps(least, ball.radius, group.max_radius) {
                return Step::Skip;
            }
            if let Some(other) = group.id
                && let Some(distance) = self.distance_if_overlapping(id, ball, other)
                && nearest.is_none_or(|nearest| (distance, other) < nearest)
            {
                nearest = Some((distance, other));
            }
            Step::Open
        });
        nearest.map(|(_, other)| other)
    }

    /// The distance from the centre of `ball`, which has this `id`, to the ball `other`, if these
    /// are two different balls and they overlap.
    fn distance_if_overlapping(&self, id: usize, ball: &Ball<D>, other: usize) -> Option<f64> {
        if other == id {
            return None;
        }
        let (radius, separation) =
            (self.ball(other)?.radius, self.as_points().separation(id, other)?);
        overlaps(separation, ball.radius, radius).then(|| (separation - radius).max(0.0))
    }
}

/// Whether two balls overlap, given the distance between their centres, and their radii.
fn overlaps(separation: f64, radius: f64, other_radius: f64) -> bool {
    separation == 0.0 || separation < radius + other_radius
}

/// A lower bound on the distance from `center` to any centre in `group`, in open or periodic space.
///
/// A period is at least the extent of `all_centers` along its axis. So the way across the border of
/// a periodic box is at least that extent, less the direct offset.
fn least_separation<const D: usize>(
    center: &[f64; D],
    group: &Aabb<D>,
    all_centers: &Aabb<D>,
) -> f64 {
    let offsets = from_fn(|axis| {
        let (to_min, to_max) = (center[axis] - group.min[axis], group.max[axis] - center[axis]);
        let (nearest, farthest) = ((-to_min).max(-to_max).max(0.0), to_min.max(to_max));
        let extent = all_centers.max[axis] - all_centers.min[axis];
        nearest.min(extent - farthest)
    });
    distance(&offsets, &[0.0; D])
}

#[cfg(test)]
mod tests {
    use nearball_testkit::Layout;

    use super::*;

    #[test]
    fn the_walk_names_the_same_ball_as_the_list() {
        for layout in Layout::ALL {
            let balls: Vec<_> = layout.balls::<2>(400, 1).into_iter().map(Ball::from).collect();
            for periods in [[None; 2], [Some(0.9), None], [Some(1.0), Some(0.3)]] {
                let index = RangeIndex::periodic(&balls, periods).unwrap();
                for (id, ball) in index.balls().enumerate() {
                    let listed = index.overlap_by_list(id, &ball).unwrap();
                    assert_eq!(index.overlap_by_walk(id, &ball), listed, "{layout:?}, {periods:?}");
                }
            }
        }
    }
}
