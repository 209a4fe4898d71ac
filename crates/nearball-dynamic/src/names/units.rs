//! The units that the names of columns give.

/// Each unit's spellings, the usual one first.
const LENGTHS: [&[&str]; 15] = [
    &["m", "meter", "meters", "metre", "metres"],
    &["km", "kilometer", "kilometers", "kilometre", "kilometres"],
    &["cm"],
    &["mm"],
    &["um", "µm", "μm", "micron", "microns"],
    &["nm"],
    &["pm"],
    &["å", "ang", "angstrom", "angstroms"],
    &["ft", "feet"],
    &["mi", "mile", "miles"],
    &["inch", "inches"],
    &["px", "pix", "pixel", "pixels"],
    &["pc"],
    &["kpc"],
    &["mpc"],
];
/// The usual spelling of that unit.
pub const DEGREES: &str = "degrees";
const ANGLES: [&[&str]; 6] = [
    &[DEGREES, "deg", "degree", "°"],
    &["radians", "rad", "radian"],
    &["hours", "hour", "hr", "hms"],
    &["arcmin"],
    &["arcsec"],
    &["mas"],
];

/// The text in brackets after a name, unless it is the column's number, as in `x(17)`.
pub fn bracketed(name: &str) -> Option<&str> {
    let (_, rest) = name.split_once(['(', '['])?;
    Some(rest.trim_end_matches([')', ']', ' ']).trim()).filter(|text| text.parse::<u32>().is_err())
}

/// A known unit, in brackets or after an underscore, in its usual spelling.
pub fn known(name: &str) -> Option<String> {
    let text = match bracketed(name).map(str::to_lowercase) {
        // Outside brackets, these are more often words of another kind.
        Some(text) if text == "h" => "hours".into(),
        Some(text) if text == "in" => "inch".into(),
        Some(text) => text,
        None => name.rsplit_once(['_', ' '])?.1.to_lowercase(),
    };
    let (base, scale) = text.strip_suffix("/h").map_or((&*text, ""), |base| (base, "/h"));
    let spellings = LENGTHS.iter().chain(&ANGLES).find(|spellings| spellings.contains(&base))?;
    Some(format!("{}{scale}", spellings[0]))
}
