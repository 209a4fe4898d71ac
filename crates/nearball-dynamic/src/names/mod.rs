//! What the name of a column says. The program and the Python package share these rules, which are
//! no part of this crate's interface.

pub mod places;
pub mod units;

/// A name in lower case, without a unit in brackets.
pub fn stem(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.trim_matches(|c: char| c.is_whitespace() || "\u{feff}'".contains(c)).to_lowercase()
}
