//! [`QuadtreeRange`], the paper's Data-structure 3.1, and its counts among balls (Lemma 3.4).
//!
//! The structure has two quadtrees. One holds the centres and finds the small balls. The other
//! holds the associated lists and finds the large balls. `QuadtreeIndex` in `nearball-search` runs
//! on both.

use std::array::from_fn;
use std::fmt;

use nearball_points::{CenterCells, Counter, Error, QuadtreeCenters, memory};
use nearball_quadtree::{Aabb, Ball, Shape};

use crate::associated::AssociatedLists;
use crate::large::{LargeBalls, check_near, check_region, ids_of};

/// A bound on the relative rounding error of a region's distances: about 45 times `f64::EPSILON`.
const REGION_ROUNDING: f64 = 1e-14;
/// A length above any distance between valid points. It stands in for a diameter that overflows.
const MAX_DIAMETER: f64 = 1e153;
/// A bound on the relative rounding error of dividing a radius by `1 + δ` and multiplying it back.
const RADIUS_ROUNDING: f64 = 1e-15;

/// A static set of disjoint balls, for range queries with the paper's bounds.
///
/// It takes O(n) space and O(n log n) time to build. A ball's id is its position in the input.
/// [`RangeIndex`](crate::RangeIndex) is faster on most inputs, takes any balls, and can be exact.
///
/// ```
/// use nearball_range::{Ball, QuadtreeRange};
///
/// let range = QuadtreeRange::new(&[Ball::new([0.0, 0.0], 1.0), Ball::new([50.0, 0.0], 45.0)])?;
/// assert_eq!(range.count(&[3.0, 0.0], 2.5, 0.1)?, 2);
/// assert_eq!(range.large_balls(&Ball::new([3.0, 0.0], 2.5), 10.0)?, [1]);
/// # Ok::<(), nearball_range::Error>(())
/// ```
#[derive(Clone)]
pub struct QuadtreeRange<const D: usize> {
    centers: QuadtreeCenters<D>,
    lists: AssociatedLists<D>,
}

impl<const D: usize> QuadtreeRange<D> {
    /// Indexes `balls`. They may touch, and points may repeat.
    ///
    /// # Errors
    ///
    /// [`Error::Overlap`] if two centres are closer than the sum of their balls' radii, and
    /// otherwise as for [`RangeIndex::new`](crate::RangeIndex::new).
    pub fn new(balls: &[Ball<D>]) -> Result<Self, Error> {
        let centers = QuadtreeCenters::with_radii(balls.iter().map(|b| (b.center, b.radius)))?;
        Ok(Self { centers, lists: AssociatedLists::new(balls)? })
    }

    /// The layer below: the quadtree of the centres.
    pub fn as_centers(&self) -> &QuadtreeCenters<D> {
        &self.centers
    }

    /// The ids, ascending, of the balls of radius `min_radius` or more that meet `region`. At a
    /// `min_radius` of 0 that includes the points.
    ///
    /// For a `min_radius` of `delta * region.diameter() / 2.0`, the search looks at
    /// O(log n + 1/δ^D) nodes and balls (Lemma 3.3).
    ///
    /// # Errors
    ///
    /// - [`Error::Coordinate`] if the region's bounds are not finite.
    /// - [`Error::Radius`] if `min_radius` or the region's diameter is negative or NaN.
    /// - [`Error::Memory`] if the result does not fit.
    pub fn large_balls(
        &self,
        region: &impl Shape<D>,
        min_radius: f64,
    ) -> Result<Vec<usize>, Error> {
        check_region(region, min_radius)?;
        // Rounding may let the region accept a ball just outside its bounds, so they are widened.
        let Aabb { min, max } = region.bounds();
        let margin = REGION_ROUNDING * region.diameter().min(MAX_DIAMETER);
        let bounds = Aabb { min: from_fn(|i| min[i] - margin), max: from_fn(|i| max[i] + margin) };
        let meets = |ball: &Ball<D>| region.distance_to(&Aabb::point(ball.center)) <= ball.radius;
        let mut ids = ids_of(&self.lists.large_balls(&bounds, min_radius, meets, &mut 0)?)?;
        if min_radius == 0.0 {
            self.append_points(region, &mut ids)?;
            ids.sort_unstable();
        }
        Ok(ids)
    }

    /// Appends the ids of the points in `region`. They are in no list, so they are found by their cells.
    fn append_points(&self, region: &impl Shape<D>, ids: &mut Vec<usize>) -> Result<(), Error> {
        let (everywhere, mut outcome) =
            (self.centers.cells_near(&[0.0; D], MAX_DIAMETER, &mut 0)?, Ok(()));
        self.centers.descend(everywhere, &mut 0, &mut |cell| {
            let may_have_one = cell.min_radius == 0.0 && region.distance_to(&cell.centers) <= 0.0;
            if may_have_one && cell.count == 1 && outcome.is_ok() {
                outcome = memory::try_reserve(ids, 1);
                ids.extend(self.centers.member(cell).filter(|_| outcome.is_ok()).map(|(id, _)| id));
            }
            may_have_one
        });
        outcome
    }

    /// A count that takes in every ball within `radius`, and none beyond `(1 + delta)·radius`, in
    /// O(log n + 1/δ^D) time (Lemma 3.4). `delta` must be above 0.
    ///
    /// The count is δ-monotonic: it is never less than the count at `radius / (1 + delta)`.
    ///
    /// # Errors
    ///
    /// [`Error::Exact`] if `delta` is 0, and otherwise as for
    /// [`RangeIndex::count`](crate::RangeIndex::count).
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
        self.lists.large_balls(&Aabb::within(query, radius), min_radius, meets, work)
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

/// The count of Lemma 3.4. It lists the balls whose radius is above `radius`, and counts the
/// smaller balls by the cells of their centres.
fn count<const D: usize>(
    large: &dyn LargeBalls<D>,
    cells: &dyn CenterCells<D>,
    query: &[f64; D],
    radius: f64,
    delta: f64,
    work: &mut usize,
) -> Result<usize, Error> {
    let mut count = large.large_balls_near(query, radius, radius.next_up(), work)?.len();
    // The outer radius stays short of `(1 + δ)·radius` by more than the rounding error, so that the
    // count is δ-monotonic in `f64` too.
    let outer = (radius * (1.0 + delta) * (1.0 - RADIUS_ROUNDING)).max(radius);
    // A small ball within `radius` of the query has its centre within twice that distance.
    let near = cells.cells_near(query, (2.0 * radius).next_up().min(f64::MAX), work)?;
    cells.descend(near, work, &mut |cell| {
        let distances = cell.distances(query);
        if distances.lower > radius {
            return false;
        }
        let counts_whole_cell = cell.max_radius <= radius && distances.upper <= outer;
        count += if counts_whole_cell { cell.count } else { 0 };
        !counts_whole_cell
    });
    Ok(count)
}

impl<const D: usize> fmt::Debug for QuadtreeRange<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QuadtreeRange").field("len", &self.centers.len()).finish_non_exhaustive()
    }
}
