//! Recognises the names of the columns that place a point on the Earth or the sky.

use super::stem;

/// For each coordinate system, the names of its longitude and the names of its latitude. The
/// systems are geographic, equatorial and galactic.
const SYSTEMS: [[&[&str]; 2]; 3] = [
    [&["lon", "long", "lng", "longitude"], &["lat", "latitude"]],
    [&["ra", "rightascension"], &["dec", "de", "decl", "declination"]],
    [&["glon"], &["glat"]],
];
/// The endings that catalogues add to those names, as in `RAJ2000` and `lat_deg`.
const SUFFIXES: [&str; 7] = ["degrees", "deg", "dd", "icrs", "j2000", "2000", "wgs84"];
/// The most recognised columns that [`find`] pairs up. The number of pairs can grow as its square.
const MAX_COLUMNS: usize = 64;

/// The number of the coordinate system that a name belongs to, and the name's axis: 0 for a
/// longitude, and 1 for a latitude.
pub fn classify(name: &str) -> Option<(usize, usize)> {
    let letters: String = stem(name).chars().filter(char::is_ascii_alphanumeric).collect();
    let bare = letters.strip_prefix("decimal").unwrap_or(&letters);
    let bare = SUFFIXES.iter().fold(bare, |name, suffix| name.strip_suffix(suffix).unwrap_or(name));
    let mut axes = SYSTEMS
        .iter()
        .enumerate()
        .flat_map(|(system, axes)| [(system, 0, axes[0]), (system, 1, axes[1])]);
    axes.find(|(_, _, names)| names.contains(&bare)).map(|(system, axis, _)| (system, axis))
}

/// The positions in `names` of every pair of a longitude and a latitude of the same coordinate
/// system.
pub fn find(names: &[impl AsRef<str>]) -> Vec<[usize; 2]> {
    let known =
        || names.iter().enumerate().filter_map(|(at, name)| Some((at, classify(name.as_ref())?)));
    let known: Vec<_> = known().take(MAX_COLUMNS).collect();
    let latitudes = |system| known.iter().filter(move |(_, kind)| *kind == (system, 1));
    let longitudes = known.iter().filter(|(_, (_, axis))| *axis == 0);
    longitudes
        .flat_map(|&(lon, (system, _))| latitudes(system).map(move |&(lat, _)| [lon, lat]))
        .collect()
}
