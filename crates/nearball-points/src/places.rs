//! Longitudes and latitudes, as the unit vectors that the tree holds.

use crate::error::{Error, Item, check_point};

/// The unit vector of a longitude and a latitude in degrees, if they are valid.
pub(crate) fn unit_vector(
    item: Item,
    &[longitude, latitude]: &[f64; 2],
) -> Result<[f64; 3], Error> {
    check_point(item, &[longitude, latitude])?;
    if latitude.abs() > 90.0 {
        return Err(Error::Latitude { item, latitude });
    }
    let ([y, x], [z, ring]) = (sin_cos(longitude), sin_cos(latitude));
    Ok([ring * x, ring * y, z])
}

/// Whole quarter turns come off exactly, so that each pole is one point, and 360° is 0°.
fn sin_cos(degrees: f64) -> [f64; 2] {
    let degrees = degrees % 360.0;
    let quarters = (degrees / 90.0 + 0.5).floor();
    let (sin, cos) = libm::sincos((degrees - 90.0 * quarters).to_radians());
    [[sin, cos], [cos, -sin], [-sin, -cos], [-cos, sin]][quarters.rem_euclid(4.0) as usize]
}
