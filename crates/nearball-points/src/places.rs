//! Converts a longitude and a latitude into the unit vector that a sphere's index holds.

use nearball_quadtree::distance;

use crate::error::{Error, Item, check_point};

/// How far from 1 the length of a unit vector may be. Rounding leaves a few units of 10⁻¹⁶.
const UNIT_LENGTH_TOLERANCE: f64 = 1e-15;

/// The unit vector of a longitude and a latitude in degrees, after [`check_place`].
pub(crate) fn unit_vector(item: Item, place: &[f64; 2]) -> Result<[f64; 3], Error> {
    check_place(item, place).map(|()| vector_of(place))
}

/// # Errors
///
/// One that names `item` if either angle is not a valid coordinate, or if the latitude is past ±90.
pub fn check_place(item: Item, &[longitude, latitude]: &[f64; 2]) -> Result<(), Error> {
    check_point(item, &[longitude, latitude])?;
    if latitude.abs() > 90.0 { Err(Error::Latitude { item, latitude }) } else { Ok(()) }
}

/// The unit vector of a valid place.
pub fn vector_of(&[longitude, latitude]: &[f64; 2]) -> [f64; 3] {
    let ([y, x], [z, parallel_radius]) = (sin_cos(longitude), sin_cos(latitude));
    [parallel_radius * x, parallel_radius * y, z]
}

/// The longitude and the latitude of a unit vector, in degrees.
pub fn place_of([x, y, z]: [f64; 3]) -> [f64; 2] {
    [libm::atan2(y, x), libm::atan2(z, libm::hypot(x, y))].map(f64::to_degrees)
}

/// Whether `vector` has length 1, up to the rounding of [`vector_of`].
pub fn is_unit_vector<const D: usize>(vector: &[f64; D]) -> bool {
    (distance(vector, &[0.0; D]) - 1.0).abs() <= UNIT_LENGTH_TOLERANCE
}

/// The sine and the cosine of an angle in degrees. Multiples of 90° are taken off exactly, so that
/// each pole is a single point, and 360° gives the same point as 0°.
fn sin_cos(degrees: f64) -> [f64; 2] {
    let degrees = degrees % 360.0;
    let quarters = (degrees / 90.0 + 0.5).floor();
    let (sin, cos) = libm::sincos((degrees - 90.0 * quarters).to_radians());
    [[sin, cos], [cos, -sin], [-sin, -cos], [-cos, sin]][quarters.rem_euclid(4.0) as usize]
}
