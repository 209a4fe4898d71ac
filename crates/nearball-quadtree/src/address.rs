//! [`CellAddress`]: a cell as whole numbers, which any format stores without rounding.

use core::array::from_fn;

use crate::cell::Cell;
use crate::dyadic::{ROOT_LEVEL, decompose, power_of_two};
use crate::error::Error;
use crate::grid::Grid;

/// The name of a [`Cell`] in whole numbers. Use it to save a cell, or as a key: a corner that has
/// been through decimal text may belong to another cell.
///
/// On each axis, the cell is number `index · 2^shift` of its grid, counted from the one that starts
/// at 0. The shift is 0 unless that number is 2⁵³ or more in magnitude, so even a reader that keeps
/// all numbers as doubles has them exactly. [`Cell::ROOT`] has its level and zeros.
///
/// ```
/// use nearball_quadtree::{Cell, CellAddress, Grid};
///
/// let cell = Grid::new(-1)?.cell(&[1.7, -0.2])?;
/// assert_eq!(cell.address(), CellAddress { level: -1, index: [3, -1], shift: [0, 0] });
/// assert_eq!(Cell::try_from(cell.address())?, cell);
/// # Ok::<(), nearball_quadtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellAddress<const D: usize> {
    /// The base-2 logarithm of the side.
    pub level: i32,
    /// The cell's number along each axis, or its leading 53 binary digits.
    pub index: [i64; D],
    /// The number of binary zeros that follow each index.
    pub shift: [u16; D],
}

impl<const D: usize> Cell<D> {
    /// The cell's exact address, from which `try_from` gives the cell back.
    pub fn address(&self) -> CellAddress<D> {
        let level = self.level();
        let corner = if *self == Self::ROOT { [0.0; D] } else { self.corner() }.map(decompose);
        CellAddress {
            level,
            index: corner.map(|(mantissa, exponent)| mantissa >> (level - exponent).clamp(0, 63)),
            shift: corner.map(|(_, exponent)| (exponent - level).max(0) as u16),
        }
    }
}

impl<const D: usize> TryFrom<CellAddress<D>> for Cell<D> {
    type Error = Error;

    /// Gives [`Error::Address`] unless some cell has exactly this [`address`](Cell::address).
    fn try_from(address: CellAddress<D>) -> Result<Self, Error> {
        let CellAddress { level, index, shift } = address;
        let cell = Grid::new(level).map_or(Some(Self::ROOT), |grid| {
            let unit = |axis: usize| power_of_two((level + i32::from(shift[axis])).min(ROOT_LEVEL));
            grid.cell_with_corner(&from_fn(|axis| index[axis] as f64 * unit(axis)))
        });
        cell.filter(|cell| cell.address() == address).ok_or(Error::Address)
    }
}
