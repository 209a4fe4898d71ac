//! Rules that read a column's role and unit from its name. The program and the Python package share
//! them, and they are no part of this crate's stable interface.

pub mod places;
pub mod units;

/// The name in lower case, up to any opening bracket, and without spaces, single quotes or a
/// byte-order mark at its ends.
pub fn stem(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.trim_matches(|c: char| c.is_whitespace() || "\u{feff}'".contains(c)).to_lowercase()
}
