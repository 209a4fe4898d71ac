//! Canonical cubes (Definition 2.4) and their Morton order.

use std::array::from_fn;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use crate::aabb::Aabb;
use crate::dyadic::{MIN_LEVEL, ROOT_LEVEL, exact_step, floor_to, power_of_two, shared_level};
use crate::error::{Error, check_point};

/// A half-open cube whose side is a power of two and whose corner is a multiple of that side.
///
/// Two cells are nested or disjoint. No such cube holds both signs, so [`Cell::ROOT`] is centred
/// on the origin instead, and its children are the orthants.
///
/// Cells sort in preorder along the Morton curve: a cell comes just before those inside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell<const D: usize> {
    corner: [f64; D],
    level: i32,
}

impl<const D: usize> Cell<D> {
    /// The cell that holds every other: `-2^505..2^505` on each axis.
    pub const ROOT: Self =
        Self { corner: [-f64::from_bits((ROOT_LEVEL as u64 + 1022) << 52); D], level: ROOT_LEVEL };

    /// The cell of the finest grid that holds `point`, and no other `f64` point.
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
        let last = |start| exact_step(start, self.side()).map_or(start, f64::next_down);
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
    /// There is none where `f64` has no point in it.
    pub fn child(&self, upper: [bool; D]) -> Option<Self> {
        let level = Some(self.level - 1).filter(|&level| level >= MIN_LEVEL)?;
        let mut corner = self.corner;
        for axis in (0..D).filter(|&axis| upper[axis]) {
            corner[axis] = exact_step(corner[axis], power_of_two(level))?;
        }
        Some(Self { corner, level })
    }

    /// All children, in order.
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
    // Sorts would else hold dozens of copies of this for each dimension.
    #[inline(never)]
    fn cmp(&self, other: &Self) -> Ordering {
        // The axis on which the corners part at the highest level decides; the first wins a tie.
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
