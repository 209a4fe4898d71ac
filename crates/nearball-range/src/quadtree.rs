//! Data-structure 3.1 as a whole, and counts among balls from it (Lemma 3.4).

use std::array::from_fn;
use std::fmt;

use nearball_engine::room;
use nearball_points::{CenterCells, Counter, Error, QuadtreeCenters};
use nearball_quadtree::{Aabb, Shape};

use crate::ball::Ball;
use crate::large::{LargeBalls, check_near, check_region};
use crate::lists::Lists;

/// A static set of disjoint balls, for range queries with the paper's bounds.
///
/// It takes O(n) space and O(n log n) time to build. A ball's id is its position in the input.
/// [`RangeIndex`](crate::RangeIndex) is faster on most inputs, takes any balls, and can be exact.
#[derive(Clone)]
pub struct QuadtreeRange<const D: usize> {
    centers: QuadtreeCenters<D>,
    lists: Lists<D>,
}

impl<const D: usize> QuadtreeRange<D> {
    /// Indexes `balls`. They may touch, and points may repeat. Two balls whose centres are closer
    /// than the sum of their radii are an [`Error::Overlap`].
    pub fn new(balls: &[Ball<D>]) -> Result<Self, Error> {
        let centers = QuadtreeCenters::with_radii(balls.iter().map(|b| (b.center, b.radius)))?;
        let lists =
            room::guard(|| Lists::new(balls)).map_err(|refusal| Error::Memory(refusal.0))?;
        Ok(Self { centers, lists: lists? })
    }

    /// The layer below: the quadtree of the centres.
    pub fn as_centers(&self) -> &QuadtreeCenters<D> {
        &self.centers
    }

    /// The ids, ascending, of the balls of radius `min_radius` or more that meet `region`. A point
    /// is never large.
    ///
    /// For a `min_radius` of `delta * region.diameter() / 2.0`, it looks at O(log n + 1/δ^D) nodes
    /// and balls (Lemma 3.3).
    pub fn large_balls(
        &self,
        region: &impl Shape<D>,
        min_radius: f64,
    ) -> Result<Vec<usize>, Error> {
        check_region(region, min_radius)?;
        // The region's own distances round too.
        let (Aabb { min, max }, margin) = (region.bounds(), 1e-14 * region.diameter().min(1e153));
        let bounds = Aabb { min: from_fn(|i| min[i] - margin), max: from_fn(|i| max[i] + margin) };
        let meets = |ball: &Ball<D>| region.distance_to(&Aabb::point(ball.center)) <= ball.radius;
        let found = self.lists.large(&bounds, min_radius, meets, &mut 0);
        Ok(found.into_iter().map(|(id, _)| id).collect())
    }

    /// A count that takes in every ball within `radius`, and none beyond `(1 + delta)·radius`, in
    /// O(log n + 1/δ^D) time (Lemma 3.4). `delta` must be above 0.
    ///
    /// The count is δ-monotonic: the one at `radius / (1 + delta)` is never the greater.
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        self.count_within(query, radius, delta, &mut 0)
    }

    /// The bytes that the structure holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.centers.memory_usage() + self.lists.memory_usage()
    }
}

impl<const D: usize> LargeBalls<D> for QuadtreeRange<D> {
    fn large_balls_near(
        &self,
        query: &[f64; D],
        radius: f64,
        min_radius: f64,
        work: &mut usize,
    ) -> Result<Vec<(usize, Ball<D>)>, Error> {
        check_near(query, radius, min_radius)?;
        let meets = |ball: &Ball<D>| ball.distance(query) <= radius;
        Ok(self.lists.large(&Aabb::within(query, radius), min_radius, meets, work))
    }
}

impl<const D: usize> Counter<D> for QuadtreeRange<D> {
    fn count_within(
        &self,
        query: &[f64; D],
        radius: f64,
        delta: f64,
        work: &mut usize,
    ) -> Result<usize, Error> {
        match delta {
            0.0 => Err(Error::Exact("delta")),
            0.0..f64::INFINITY => count(self, &self.centers, query, radius, delta, work),
            _ => Err(Error::Delta(delta)),
        }
    }
}

/// Lists the balls that are larger than the query's, and counts the rest by their centres.
fn count<const D: usize>(
    large: &dyn LargeBalls<D>,
    cells: &dyn CenterCells<D>,
    query: &[f64; D],
    radius: f64,
    delta: f64,
    work: &mut usize,
) -> Result<usize, Error> {
    let mut count = large.large_balls_near(query, radius, radius.next_up(), work)?.len();
    // Short of the promise by more than the rounding, so that the count is δ-monotonic.
    let outer = (radius * (1.0 + delta) * (1.0 - 1e-15)).max(radius);
    // Those centres are within twice the radius.
    let near = cells.cells_near(query, (2.0 * radius).next_up().min(f64::MAX), work)?;
    cells.descend(near, work, &mut |cell| {
        let distances = cell.distances(query);
        if distances.lower > radius {
            return false;
        }
        let is_whole = cell.max_radius <= radius && distances.upper <= outer;
        count += if is_whole { cell.count } else { 0 };
        !is_whole
    });
    Ok(count)
}

impl<const D: usize> fmt::Debug for QuadtreeRange<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QuadtreeRange").field("len", &self.centers.len()).finish_non_exhaustive()
    }
}
