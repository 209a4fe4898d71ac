//! Recognises a unit in the name of a column, as in `x (km)` or `dec_deg`.

/// The spellings of each unit of length, with the usual spelling first.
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
/// The spelling that [`known`] gives for degrees.
pub const DEGREES: &str = "degrees";
/// The spellings of each unit of angle, with the usual spelling first.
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

/// The usual spelling of the unit in `name`, if the unit is a known one. It may stand in brackets,
/// or after the last underscore or space. The `/h` of cosmological units, as in `Mpc/h`, is kept.
pub fn known(name: &str) -> Option<String> {
    let text = match bracketed(name).map(str::to_lowercase) {
        // `h` and `in` count as units only in brackets. Elsewhere they more often mean something
        // else.
        Some(text) if text == "h" => "hours".into(),
        Some(text) if text == "in" => "inch".into(),
        Some(text) => text,
        None => name.rsplit_once(['_', ' '])?.1.to_lowercase(),
    };
    let (base, scale) = text.strip_suffix("/h").map_or((&*text, ""), |base| (base, "/h"));
    let spellings = LENGTHS.iter().chain(&ANGLES).find(|spellings| spellings.contains(&base))?;
    Some(format!("{}{scale}", spellings[0]))
}
