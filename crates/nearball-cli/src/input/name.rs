//! The part of a column's name that says what the column is.

/// A name in lower case, without a unit in brackets.
pub(super) fn stem(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.trim_matches(|c: char| c.is_whitespace() || "\u{feff}'".contains(c)).to_lowercase()
}
