//! Quadtree cells, halved one axis at a time.

use std::array::from_fn;

use nearball_quadtree::{Aabb, Cell};

/// A canonical cube with its first few axes halved. Halving all of them gives a child of the cube.
/// A cell can so stop at half the volume of one that was too large, instead of at `2^-D` of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Block<const D: usize> {
    cube: Cell<D>,
    halved: u8,
    /// For each halved axis, whether this is the upper half.
    upper: [bool; D],
}

impl<const D: usize> Block<D> {
    pub(crate) const ROOT: Self = Self::whole(Cell::ROOT);

    pub(crate) const fn whole(cube: Cell<D>) -> Self {
        Self { cube, halved: 0, upper: [false; D] }
    }

    pub(crate) fn cube(&self) -> &Cell<D> {
        &self.cube
    }

    /// The number of axes that are halved, which is also the next to be.
    pub(crate) fn halved(&self) -> usize {
        self.halved.into()
    }

    /// The closed box of its `f64` points.
    pub(crate) fn bounds(&self) -> Aabb<D> {
        let whole = self.cube.bounds();
        let Some(child) = self.cube.child(self.upper).filter(|_| self.halved > 0) else {
            return whole;
        };
        let Aabb { min, max } = child.bounds();
        Aabb { min, max: from_fn(|i| if i < self.halved() { max[i] } else { whole.max[i] }) }
    }

    /// The lower and the upper half, where they hold any `f64` point.
    pub(crate) fn halves(&self) -> [Option<Self>; 2] {
        [false, true].map(|is_upper| {
            let mut upper = self.upper;
            upper[self.halved()] = is_upper;
            let (child, halved) = (self.cube.child(upper)?, self.halved + 1);
            Some(if usize::from(halved) == D {
                Self::whole(child)
            } else {
                Self { halved, upper, ..*self }
            })
        })
    }

    /// Whether `hole` lies inside, and is smaller than a child of the cube.
    pub(crate) fn admits(&self, hole: &Cell<D>) -> bool {
        hole.level() < self.cube.level() - 1 && self.bounds().contains(&hole.corner())
    }
}
