//! Canonical grids, and the grid approximation of a set (Definitions 2.4 and 2.5).

use alloc::vec;
use alloc::vec::Vec;

use crate::aabb::{Aabb, sqrt};
use crate::cell::Cell;
use crate::dyadic::{MIN_LEVEL, ROOT_LEVEL, digits, level_at_most, power_of_two};
use crate::error::{Error, check_box, check_point};
use crate::morton;
use crate::shape::Shape;

/// The most cells that one cover may list. The limit turns a grid that is far too fine for its
/// shape into an error before the list fills the memory: in 3-D, this number of cells takes 128
/// MiB.
const MAX_COVER: usize = 1 << 22;

/// All cells of one side length.
///
/// ```
/// use nearball_quadtree::{Aabb, Grid};
///
/// let cells = Grid::new(0)?.cover(&Aabb { min: [0.5, 0.5], max: [2.5, 0.75] })?;
/// let corners: Vec<_> = cells.iter().map(|cell| cell.corner()).collect();
/// assert_eq!(corners, [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0]]);
/// # Ok::<(), nearball_quadtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Grid {
    level: i32,
}

impl Grid {
    /// The grid of side `2^level`.
    ///
    /// # Errors
    ///
    /// [`Error::Level`] unless the level is in `-1074..=505`.
    pub fn new(level: i32) -> Result<Self, Error> {
        if (MIN_LEVEL..ROOT_LEVEL).contains(&level) {
            Ok(Self { level })
        } else {
            Err(Error::Level(level))
        }
    }

    /// The coarsest grid whose side is at most `length`, or else the finest grid.
    pub fn with_side_at_most(length: f64) -> Self {
        Self { level: level_at_most(length.max(0.0)).min(ROOT_LEVEL - 1) }
    }

    /// The base-2 logarithm of the side.
    pub fn level(self) -> i32 {
        self.level
    }

    /// The side length of the cells.
    pub fn side(self) -> f64 {
        power_of_two(self.level)
    }

    /// The cell that holds `point`.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if a coordinate is not finite or is past 1e150 in magnitude.
    pub fn cell<const D: usize>(self, point: &[f64; D]) -> Result<Cell<D>, Error> {
        check_point(0, point)?;
        Ok(Cell::at_level(point, self.level))
    }

    /// The cell whose lowest corner is exactly `corner`, if there is one.
    pub fn cell_with_corner<const D: usize>(self, corner: &[f64; D]) -> Option<Cell<D>> {
        let cell = Cell::ROOT.contains(corner).then(|| Cell::at_level(corner, self.level));
        cell.filter(|cell| cell.corner() == *corner)
    }

    /// The number of the column of cells that holds the valid coordinate `x`, counted from the
    /// root's lower face, modulo 2⁶⁴. It is exact at every scale, so its last bits can index a
    /// table.
    #[inline]
    pub fn column(self, x: f64) -> u64 {
        digits(x, self.level)
    }

    /// The cells that meet `shape`, in Morton order.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if the shape's bounds have a NaN, and [`Error::TooManyCells`] if the cover
    /// has more than 2²² cells.
    pub fn cover<const D: usize>(self, shape: &impl Shape<D>) -> Result<Vec<Cell<D>>, Error> {
        let bounds = shape.bounds();
        let mut cover = Vec::new();
        let mut stack = self.seeds(&bounds)?;
        stack.reverse();
        while let Some(cell) = stack.pop() {
            let Some(cell) = cell.shrink_to(&bounds) else { continue };
            if shape.distance_to(&cell.bounds()) > 0.0 {
                continue;
            }
            if cell.level() > self.level {
                let first = stack.len();
                stack.extend(cell.children());
                stack[first..].reverse();
            } else if cover.len() < MAX_COVER {
                cover.push(Cell::at_level(&cell.corner(), self.level));
            } else {
                return Err(Error::TooManyCells(MAX_COVER));
            }
        }
        Ok(cover)
    }

    /// The cells from which a search in `bounds` starts: at most `2^D`, in Morton order, which
    /// together hold the part of `bounds` inside the root. They belong to the finest grid whose
    /// side is longer than the box, or to this grid if it is coarser.
    pub(crate) fn seeds<const D: usize>(self, bounds: &Aabb<D>) -> Result<Vec<Cell<D>>, Error> {
        check_box(bounds)?;
        let Some(bounds) = Cell::ROOT.bounds().intersection(bounds) else { return Ok(Vec::new()) };
        let level = (level_at_most(bounds.longest_side().1) + 1).clamp(self.level, ROOT_LEVEL - 1);
        let [first, last] = [bounds.min, bounds.max].map(|corner| Cell::at_level(&corner, level));
        let mut seeds = vec![first];
        for axis in (0..D).filter(|&axis| first.corner()[axis] != last.corner()[axis]) {
            for seed in 0..seeds.len() {
                let mut corner = seeds[seed].corner();
                corner[axis] = last.corner()[axis];
                seeds.push(Cell::at_level(&corner, level));
            }
        }
        morton::sort_few(&mut seeds, |seed| *seed);
        Ok(seeds)
    }

    /// The grid approximation of `shape`: its [cover](Self::cover) by the largest cells whose
    /// diameter is at most `delta` times the shape's. There are O(1/δ^D) such cells.
    ///
    /// # Errors
    ///
    /// As for [`approximating`](Self::approximating) and [`cover`](Self::cover).
    pub fn approximate<const D: usize>(
        shape: &impl Shape<D>,
        delta: f64,
    ) -> Result<Vec<Cell<D>>, Error> {
        Self::approximating(shape, delta)?.cover(shape)
    }

    /// The grid of the cells that [`approximate`](Self::approximate) `shape`.
    ///
    /// # Errors
    ///
    /// [`Error::Delta`] unless `delta` is positive and finite.
    pub fn approximating<const D: usize>(shape: &impl Shape<D>, delta: f64) -> Result<Self, Error> {
        if !(delta > 0.0 && delta.is_finite()) {
            return Err(Error::Delta(delta));
        }
        Ok(Self::with_side_at_most(delta * shape.diameter() / sqrt(D as f64)))
    }
}
