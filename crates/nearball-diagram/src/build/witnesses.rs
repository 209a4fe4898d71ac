//! The witnesses of a diagram's near cells: balls whose distances stay in a cell's [`Window`].
//!
//! Each cluster lends a few of its members as *candidates*. Cells look among those first, so that many share each witness.

use nearball_points::{Neighbor, PointIndex, memory};
use nearball_quadtree::Aabb;
use nearball_search::{Ball, BallIndex, Cluster};

use super::near::{Window, shortest_side};
use crate::error::Error;

/// This number divided by ε is about the number of candidate witnesses that a cluster gives. With
/// more candidates, larger blocks find a witness, but fewer cells share each witness, and the file
/// stores more of them.
pub(super) const CANDIDATES_TIMES_EPS: f64 = 8.0;

pub(super) struct Candidates<'a, const D: usize> {
    index: &'a BallIndex<D>,
    balls: PointIndex<D>,
    /// For each of `balls`, its id in `index`.
    ids: Vec<u32>,
}

impl<'a, const D: usize> Candidates<'a, D> {
    /// The ids of a cluster's candidates. There is at least one.
    pub(super) fn of_cluster(
        cluster: &Cluster<D>,
        k: usize,
        eps: f64,
    ) -> impl Iterator<Item = usize> {
        let spacing = cluster.members.len().min(k) as f64 * eps / CANDIDATES_TIMES_EPS;
        cluster.members.iter().copied().step_by(spacing.round().max(1.0) as usize)
    }

    pub(super) fn new(
        index: &'a BallIndex<D>,
        clusters: &[Cluster<D>],
        k: usize,
        eps: f64,
    ) -> Result<Self, Error> {
        let chosen = clusters.iter().flat_map(|cluster| Self::of_cluster(cluster, k, eps));
        let ids = memory::try_collect(chosen.map(|id| id as u32))?;
        let balls = memory::try_collect(ids.iter().filter_map(|&id| index.ball(id as usize)))?;
        let balls = PointIndex::with_radii(balls.iter().map(|ball| (ball.center, ball.radius)))?;
        Ok(Self { index, balls, ids })
    }

    pub(super) fn len(&self) -> usize {
        self.ids.len()
    }

    /// The id of the first candidate that serves all of `bounds`. Taking the first makes neighbouring cells choose the same
    /// witness, so that the file stores fewer of them.
    pub(super) fn first_in(&self, window: Window, bounds: &Aabb<D>) -> Result<Option<u32>, Error> {
        // Over the cell, a distance moves at least this far each way from its value at the centre.
        let margin = shortest_side(bounds) / 2.0;
        let (min, max) = (window.nearest + margin, window.farthest - margin);
        if min > max {
            return Ok(None);
        }
        let mut first = None;
        let consider = |Neighbor { id, .. }| {
            if first.is_none_or(|first| id < first)
                && self.balls.get(id).is_some_and(|ball| stays_in(window, bounds, &ball.into()))
            {
                first = Some(id);
            }
        };
        self.balls.for_each_between(&bounds.center(), min, max, consider)?;
        Ok(first.map(|candidate| self.ids[candidate]))
    }

    /// Whether the ball with this `id`, which need not be a candidate, serves all of `bounds`.
    pub(super) fn serves(&self, id: usize, window: Window, bounds: &Aabb<D>) -> bool {
        self.index.ball(id).is_some_and(|ball| stays_in(window, bounds, &ball))
    }
}

fn stays_in<const D: usize>(window: Window, bounds: &Aabb<D>, ball: &Ball<D>) -> bool {
    let [low, high] = distance_range(bounds, ball);
    window.nearest <= low && high <= window.farthest
}

/// The least and the greatest distance, as `f64` computes it, from a point of `bounds` to `ball`.
pub(super) fn distance_range<const D: usize>(bounds: &Aabb<D>, ball: &Ball<D>) -> [f64; 2] {
    let to_center = [bounds.nearest_distance(&ball.center), bounds.farthest_distance(&ball.center)];
    to_center.map(|distance| (distance - ball.radius).max(0.0))
}
