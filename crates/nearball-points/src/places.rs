//! Converts a longitude and a latitude into the unit vector that a sphere's index holds.

use crate::error::{Error, Item, check_point};

/// The unit vector of a longitude and a latitude in degrees. An error names `item` if either is not
/// a valid coordinate, or if the latitude is past ±90.
pub(crate) fn unit_vector(
    item: Item,
    &[longitude, latitude]: &[f64; 2],
) -> Result<[f64; 3], Error> {
    check_point(item, &[longitude, latitude])?;
    if latitude.abs() > 90.0 {
        return Err(Error::Latitude { item, latitude });
    }
    let ([y, x], [z, parallel_radius]) = (sin_cos(longitude), sin_cos(latitude));
    Ok([parallel_radius * x, parallel_radius * y, z])
}

/// The longitude and the latitude of a unit vector, in degrees.
#[cfg(feature = "save")]
pub(crate) fn place_of([x, y, z]: [f64; 3]) -> [f64; 2] {
    [libm::atan2(y, x), libm::atan2(z, libm::hypot(x, y))].map(f64::to_degrees)
}

/// The sine and the cosine of an angle in degrees. Multiples of 90° are taken off exactly, so that
/// each pole is a single point, and 360° gives the same point as 0°.
fn sin_cos(degrees: f64) -> [f64; 2] {
    let degrees = degrees % 360.0;
    let quarters = (degrees / 90.0 + 0.5).floor();
    let (sin, cos) = libm::sincos((degrees - 90.0 * quarters).to_radians());
    [[sin, cos], [cos, -sin], [-sin, -cos], [-cos, sin]][quarters.rem_euclid(4.0) as usize]
}
