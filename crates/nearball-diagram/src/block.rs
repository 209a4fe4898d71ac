//! Blocks: the boxes that arise when the cubes of a quadtree are halved one axis at a time.
//!
//! Every cell of a diagram is a block, perhaps with a hole. A cube that is a little too large to be
//! a cell can thus give two cells, where a quadtree would cut it into `2^D`.

use std::array::from_fn;

use nearball_quadtree::{Aabb, Cell};

/// A canonical cube with its first few axes halved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Block<const D: usize> {
    cube: Cell<D>,
    /// Always below `D`: halving the last axis gives a child of the cube, with no axis halved.
    halved_axes: u8,
    /// For each halved axis, whether the block is the upper half. It is false for the other axes.
    upper: [bool; D],
}

impl<const D: usize> Block<D> {
    pub(crate) const ROOT: Self = Self::whole(Cell::ROOT);

    pub(crate) const fn whole(cube: Cell<D>) -> Self {
        Self { cube, halved_axes: 0, upper: [false; D] }
    }

    pub(crate) fn cube(&self) -> &Cell<D> {
        &self.cube
    }

    /// The number of axes that are halved, which is also the index of the next axis to halve.
    pub(crate) fn halved_axes(&self) -> usize {
        self.halved_axes.into()
    }

    /// The closed box of the block's points that have `f64` coordinates.
    pub(crate) fn bounds(&self) -> Aabb<D> {
        let whole = self.cube.bounds();
        let Some(child) = self.cube.child(self.upper).filter(|_| self.halved_axes > 0) else {
            return whole;
        };
        let Aabb { min, max } = child.bounds();
        Aabb { min, max: from_fn(|i| if i < self.halved_axes() { max[i] } else { whole.max[i] }) }
    }

    /// The lower and the upper half. A half is missing if it holds no point with `f64` coordinates.
    pub(crate) fn halves(&self) -> [Option<Self>; 2] {
        [false, true].map(|is_upper| {
            let mut upper = self.upper;
            upper[self.halved_axes()] = is_upper;
            let (child, halved_axes) = (self.cube.child(upper)?, self.halved_axes + 1);
            Some(if usize::from(halved_axes) == D {
                Self::whole(child)
            } else {
                Self { halved_axes, upper, ..*self }
            })
        })
    }

    /// The smallest cube around a `part` of the block, if the block can have that as a hole.
    pub(crate) fn hole_around(&self, part: &Aabb<D>) -> Option<Cell<D>> {
        self.cube.shrink_to(part).filter(|hole| self.can_have_hole(hole))
    }

    /// Whether `hole` lies inside the block, and is smaller than a child of the cube.
    pub(crate) fn can_have_hole(&self, hole: &Cell<D>) -> bool {
        hole.level() < self.cube.level() - 1 && self.bounds().contains(&hole.corner())
    }
}
