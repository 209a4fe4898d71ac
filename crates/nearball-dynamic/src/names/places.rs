//! The names of the columns that place a point on the Earth or the sky.

use super::stem;

/// The names of a longitude and of its latitude.
const PAIRS: [[&[&str]; 2]; 3] = [
    [&["lon", "long", "lng", "longitude"], &["lat", "latitude"]],
    [&["ra", "rightascension"], &["dec", "de", "decl", "declination"]],
    [&["glon"], &["glat"]],
];
/// What catalogues add to those, as in `RAJ2000`, `lat_deg` and `decimalLongitude`.
const SUFFIXES: [&str; 7] = ["degrees", "deg", "dd", "icrs", "j2000", "2000", "wgs84"];

/// The pair that a name is in, and its axis: 0 for a longitude, and 1 for a latitude.
pub fn classify(name: &str) -> Option<(usize, usize)> {
    let letters: String = stem(name).chars().filter(char::is_ascii_alphanumeric).collect();
    let bare = letters.strip_prefix("decimal").unwrap_or(&letters);
    let bare = SUFFIXES.iter().fold(bare, |name, suffix| name.strip_suffix(suffix).unwrap_or(name));
    let mut axes =
        PAIRS.iter().enumerate().flat_map(|(pair, axes)| [(pair, 0, axes[0]), (pair, 1, axes[1])]);
    axes.find(|(_, _, names)| names.contains(&bare)).map(|(pair, axis, _)| (pair, axis))
}

/// The columns of each longitude with each latitude of its own kind.
pub fn find(names: &[impl AsRef<str>]) -> Vec<[usize; 2]> {
    let known =
        || names.iter().enumerate().filter_map(|(at, name)| Some((at, classify(name.as_ref())?)));
    let known: Vec<_> = known().take(64).collect();
    let latitudes = |pair| known.iter().filter(move |(_, kind)| *kind == (pair, 1));
    let longitudes = known.iter().filter(|(_, (_, axis))| *axis == 0);
    longitudes
        .flat_map(|&(lon, (pair, _))| latitudes(pair).map(move |&(lat, _)| [lon, lat]))
        .collect()
}
