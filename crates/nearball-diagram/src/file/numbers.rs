//! Writes lists of real numbers, and reads lists of points back with their checks.

use nearball_points::internal::{Point, is_unit_vector};
use nearball_points::memory;

use super::cursor::Cursor;
use crate::domain::{Domain, resized};
use crate::error::{Error, require};

pub(super) const OUT_OF_RANGE: &str = "a number is out of range";

pub(super) fn encode_reals(reals: impl IntoIterator<Item = f64>, out: &mut Vec<u8>) {
    out.extend(reals.into_iter().flat_map(f64::to_le_bytes));
}

/// Reads `count` points, and checks that each lies in the space of `domain`.
pub(super) fn decode_points<const D: usize>(
    count: u32,
    domain: &Domain<D>,
    cursor: &mut Cursor<'_>,
) -> Result<Vec<Point>, Error> {
    // A far cell's point may lie outside a box that the field covers.
    let space =
        if let Domain::Within(_) = domain { Domain::Everywhere.chart() } else { domain.chart() };
    let mut points = memory::try_with_capacity(count as usize)?;
    for _ in 0..count {
        let (point, is_valid) = if let Domain::Sphere { .. } = domain {
            let vector = cursor.point::<3>()?;
            (resized(&vector), is_unit_vector(&vector))
        } else {
            let point = cursor.point::<D>()?;
            (resized(&point), space.contains(&point))
        };
        require(is_valid, OUT_OF_RANGE)?;
        points.push(point);
    }
    Ok(points)
}
