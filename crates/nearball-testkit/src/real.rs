//! Real data sets, from the folder that `cargo xtask --data` names.

use std::path::{Path, PathBuf};

use crate::RawBall;

/// The CSV sets in two dimensions.
pub const PLANAR: [&str; 3] = ["cities.csv", "scbi_stems.csv", "scbi_disjoint.csv"];
/// The CSV sets in three dimensions.
pub const SPATIAL: [&str; 1] = ["demgen_box.csv"];

/// The folder of real sets, if one was given.
pub fn folder() -> Option<PathBuf> {
    std::env::var_os("NEARBALL_DATA").map(PathBuf::from)
}

/// Reads a text file whose rows end in a centre and a radius, with a charge between them in a
/// `.pqr` file. Other rows, such as headers, are skipped.
pub fn read<const D: usize>(path: &Path) -> Vec<RawBall<D>> {
    let count = D + 1 + usize::from(path.extension().is_some_and(|end| end == "pqr"));
    rows(path, count).iter().map(|row| (std::array::from_fn(|i| row[i]), row[count - 1])).collect()
}

/// The last `count` fields of each row, for the rows in which all of those fields are numbers.
fn rows(path: &Path, count: usize) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(path).unwrap_or_else(|e| panic!("{}: {e}", path.display()));
    let numbers = |line: &str| {
        let fields: Vec<&str> = line.split([',', ' ']).filter(|field| !field.is_empty()).collect();
        fields[fields.len().checked_sub(count)?..].iter().map(|field| field.parse().ok()).collect()
    };
    text.lines().filter_map(numbers).collect()
}
