//! [`Cell`], the canonical cube (Definition 2.4) that a quadtree node covers, and the Morton order
//! of cells. A cell is stored as its corner and its *level*, the base-2 logarithm of its side.

use core::array::from_fn;
use core::cmp::Ordering;
use core::hash::{Hash, Hasher};
use core::iter::successors;

use crate::aabb::Aabb;
use crate::dyadic::{MIN_LEVEL, ROOT_LEVEL, exact_sum, floor_to, power_of_two, shared_level};
use crate::error::{Error, check_point};

/// A half-open cube whose side is a power of two and whose corner is a multiple of that side.
///
/// Two cells are nested or disjoint. No such cube holds both negative and positive coordinates, so
/// [`Cell::ROOT`] is an exception: it is centred on the origin, and its children are the orthants.
///
/// Cells sort in preorder along the Morton curve: a cell comes just before the cells inside it.
///
/// ```
/// use nearball_quadtree::{Cell, Grid};
///
/// let cell = Grid::new(2)?.cell(&[5.0, -1.0])?;
/// assert_eq!((cell.corner(), cell.side()), ([4.0, -4.0], 4.0));
/// assert!(cell.encloses(&Cell::of_point(&[7.5, -3.0])?));
/// # Ok::<(), nearball_quadtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell<const D: usize> {
    /// The lowest corner. It has no negative zero, so equal cells have equal bits and equal hashes.
    corner: [f64; D],
    /// From `MIN_LEVEL` to `ROOT_LEVEL`. Only the root has the latter.
    level: i32,
}

impl<const D: usize> Cell<D> {
    /// The cell that holds every other: `-2^505..2^505` on each axis.
    pub const ROOT: Self =
        Self { corner: [-f64::from_bits((ROOT_LEVEL as u64 + 1022) << 52); D], level: ROOT_LEVEL };

    /// The cell of the finest grid that holds `point`, and no other `f64` point.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if a coordinate is not finite or is past 1e150 in magnitude.
    pub fn of_point(point: &[f64; D]) -> Result<Self, Error> {
        check_point(0, point)?;
        Ok(Self::finest(point))
    }

    /// [`of_point`](Self::of_point) for a point inside the root.
    #[inline]
    pub(crate) fn finest(point: &[f64; D]) -> Self {
        // Adding zero gives a negative zero the bits of the positive one.
        Self { corner: point.map(|x| x + 0.0), level: MIN_LEVEL }
    }

    /// The smallest cell that holds the part of `bounds` inside `self`, if there is such a part.
    pub fn shrink_to(&self, bounds: &Aabb<D>) -> Option<Self> {
        let Aabb { min, max } = self.bounds().intersection(bounds)?;
        Some(Self::finest(&min).join(&Self::finest(&max)))
    }

    /// The cell of side `2^level` that holds `point`, which must lie inside the root.
    pub(crate) fn at_level(point: &[f64; D], level: i32) -> Self {
        if level >= ROOT_LEVEL {
            return Self::ROOT;
        }
        Self { corner: point.map(|x| floor_to(x, level)), level }
    }

    /// The lowest corner.
    pub fn corner(&self) -> [f64; D] {
        self.corner
    }

    /// The base-2 logarithm of the side.
    pub fn level(&self) -> i32 {
        self.level
    }

    /// The side length.
    pub fn side(&self) -> f64 {
        power_of_two(self.level)
    }

    /// The closed box of the `f64` points in the cell. It ends just short of the upper faces.
    pub fn bounds(&self) -> Aabb<D> {
        let last = |start| exact_sum(start, self.side()).map_or(start, f64::next_down);
        Aabb { min: self.corner, max: self.corner.map(last) }
    }

    /// Whether the cell holds `point`.
    pub fn contains(&self, point: &[f64; D]) -> bool {
        self.bounds().contains(point)
    }

    /// Whether `other` is this cell or lies inside it.
    pub fn encloses(&self, other: &Self) -> bool {
        self.level >= other.level && self.contains(&other.corner)
    }

    /// The smallest cell that encloses both.
    pub fn join(&self, other: &Self) -> Self {
        let levels = (0..D).map(|axis| shared_level(self.corner[axis], other.corner[axis]));
        Self::at_level(&self.corner, levels.fold(self.level.max(other.level), i32::max))
    }

    /// The cell of twice the side that encloses this one; none for the root.
    pub fn parent(&self) -> Option<Self> {
        (self.level < ROOT_LEVEL).then(|| Self::at_level(&self.corner, self.level + 1))
    }

    /// The cell of half the side that takes the upper half along the axes marked in `upper`.
    /// There is no such child if it would hold no `f64` point.
    pub fn child(&self, upper: [bool; D]) -> Option<Self> {
        let level = Some(self.level - 1).filter(|&level| level >= MIN_LEVEL)?;
        let mut corner = self.corner;
        for axis in (0..D).filter(|&axis| upper[axis]) {
            corner[axis] = exact_sum(corner[axis], power_of_two(level))?;
        }
        Some(Self { corner, level })
    }

    /// The cell of the same size that lies one step away along each axis: below for a negative step,
    /// above for a positive one, and level for 0. There is none if it would lie outside the root, or
    /// would hold no `f64` point.
    ///
    /// ```
    /// let cell = nearball_quadtree::Grid::new(1)?.cell(&[0.0, 0.0])?;
    /// assert_eq!(cell.neighbor([-1, 0]).map(|left| left.corner()), Some([-2.0, 0.0]));
    /// assert_eq!(cell.neighbors().count(), 8);
    /// # Ok::<(), nearball_quadtree::Error>(())
    /// ```
    pub fn neighbor(&self, direction: [i8; D]) -> Option<Self> {
        let mut corner = self.corner;
        for axis in (0..D).filter(|&axis| direction[axis] != 0) {
            corner[axis] = exact_sum(corner[axis], self.side().copysign(direction[axis].into()))?;
        }
        Self::ROOT.contains(&corner).then_some(Self { corner, level: self.level })
    }

    /// Every [`neighbor`](Self::neighbor) that touches this cell at a face, an edge or a corner.
    /// There are up to `3^D − 1`.
    pub fn neighbors(&self) -> impl Iterator<Item = Self> + use<D> {
        let cell = *self;
        // The directions count up like the digits of a number in base 3.
        let directions = successors(Some([-1; D]), |&(mut direction): &[i8; D]| {
            let axis = direction.iter().rposition(|&step| step < 1)?;
            direction[axis] += 1;
            direction[axis + 1..].fill(-1);
            Some(direction)
        });
        directions.filter(|direction| *direction != [0; D]).filter_map(move |to| cell.neighbor(to))
    }

    /// All children, in Morton order.
    pub fn children(&self) -> impl Iterator<Item = Self> + use<D> {
        let cell = *self;
        (0..1_usize << D)
            .filter_map(move |rank| cell.child(from_fn(|axis| (rank >> (D - 1 - axis)) & 1 == 1)))
    }
}

impl<const D: usize> Eq for Cell<D> {}

impl<const D: usize> Hash for Cell<D> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.corner.map(f64::to_bits), self.level).hash(state);
    }
}

impl<const D: usize> Ord for Cell<D> {
    // If this were inlined, the sorts would hold dozens of copies of it for each dimension.
    #[inline(never)]
    fn cmp(&self, other: &Self) -> Ordering {
        // The order is that of the axis on which the corners differ in the highest binary digit.
        // The first such axis wins a tie. If the corners are equal, the larger cell comes first.
        let (mut highest, mut order) = (MIN_LEVEL, other.level.cmp(&self.level));
        for (a, b) in self.corner.iter().zip(&other.corner) {
            let level = shared_level(*a, *b);
            if level > highest {
                (highest, order) = (level, a.total_cmp(b));
            }
        }
        order
    }
}

impl<const D: usize> PartialOrd for Cell<D> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
