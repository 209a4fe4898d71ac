//! Warns of a file that can be read as asked, but probably not as the user meant.

use anyhow::{Result, ensure};
use nearball_dynamic::names::stem;

use super::expected::Expected;
use super::layout::Layout;
use super::spec::ColumnSpec;

/// The warnings that follow from the columns' names, before any row is read.
pub(super) fn about_columns(
    layout: &Layout,
    spec: Option<&ColumnSpec>,
    expected: &Expected,
) -> Vec<String> {
    let mut warnings = Vec::new();
    if !expected.is_ball_set() || expected.is_on_sphere() {
        return warnings;
    }
    if layout.has_lon_lat_names() {
        warnings.push("degrees are taken as a plane, which distorts distances and tears at the seam; --metric sphere measures arcs".into());
    }
    if layout.size.is_none()
        && !spec.is_some_and(ColumnSpec::specifies_size)
        && let Some(name) =
            layout.ignored().map(|column| layout.name(column)).find(|name| is_like_a_size(name))
    {
        warnings.push(format!(
            "{name} is ignored; if it is the size, add {} r={name} or diameter={name}, and otherwise r=_", expected.columns_flag()
        ));
    }
    warnings
}

fn is_like_a_size(name: &str) -> bool {
    const WORDS: [&str; 9] = ["r", "rad", "d", "dia", "dbh", "size", "rvir", "vdw", "pscale"];
    let name = stem(name);
    name.contains("radius")
        || name.contains("diam")
        || name.split(['_', ' ', '.']).any(|word| WORDS.contains(&word))
}

/// Counts and observations about the rows read so far, for the note and the warnings at the end.
pub(super) struct RowStats {
    /// The number of valid rows.
    pub(super) kept: usize,
    /// The numbers of the rows that `--skip-invalid` dropped, ascending and counted from 0.
    pub(super) skipped: Vec<usize>,
    /// What was wrong with the first dropped row. It is empty until a row is dropped.
    pub(super) first_fault: String,
    /// The location of the first dropped line that may not be a data row at all.
    pub(super) doubtful_location: Option<String>,
    /// Whether any radius was above 0.
    pub(super) has_radii: bool,
    /// The latest first coordinate, if all so far were ascending whole numbers. Such a column may
    /// hold row numbers.
    last_row_number: Option<f64>,
    /// Whether `--columns` chose the axes.
    were_axes_given: bool,
}

impl RowStats {
    pub(super) fn new(spec: Option<&ColumnSpec>) -> Self {
        Self {
            kept: 0,
            skipped: Vec::new(),
            first_fault: String::new(),
            doubtful_location: None,
            has_radii: false,
            last_row_number: None,
            were_axes_given: spec.is_some_and(ColumnSpec::specifies_axes),
        }
    }

    /// The number of rows so far, valid or dropped.
    pub(super) fn seen(&self) -> usize {
        self.kept + self.skipped.len()
    }

    /// Takes note of a valid row.
    pub(super) fn add_valid_row(&mut self, center: &[f64], radius: f64) {
        let x = center[0];
        // Row numbers may have gaps, because the table may have been filtered.
        let counts = x.fract() == 0.0
            && (self.kept == 0 || self.last_row_number.is_some_and(|last| last < x));
        self.last_row_number = counts.then_some(x);
        self.has_radii |= radius > 0.0;
        self.kept += 1;
    }

    /// The warnings at the end of the file. It is an error if every row was dropped, or if the
    /// first axis is almost certainly a column of row numbers.
    pub(super) fn final_warnings(
        &self,
        layout: &Layout,
        expected: &Expected,
    ) -> Result<Vec<String>> {
        let (skipped, seen, fault) = (self.skipped.len(), self.seen(), &self.first_fault);
        ensure!(skipped == 0 || skipped < seen, "every row is invalid; the first is {fault}");
        let mut warnings = Vec::new();
        if 2 * skipped > seen {
            warnings.push(format!(
                "over half of the rows were dropped, {skipped} of {seen}; the first is {fault}"
            ));
        }
        warnings.extend(self.doubtful_location.iter().map(|place| {
            format!("{place} was dropped as a row and keeps an id; if it is no row, remove it")
        }));
        // R gives the name `X` to the row numbers of a table that it has written and read back.
        let first = layout.axes[0];
        let stands_apart =
            layout.axes.get(1).is_none_or(|&second| layout.name(second).starts_with('y'));
        if layout.name(first) == "X"
            && self.last_row_number.is_some()
            && self.kept > 1
            && !self.were_axes_given
            && stands_apart
            && layout.ignored().any(|column| column > first)
        {
            let doubt = format!(
                "X counts the rows, and may be no coordinate; name the axes with {} x=NAME,y=NAME",
                expected.columns_flag()
            );
            ensure!(first == 0 || !layout.names[first - 1].is_empty(), doubt);
            warnings.push(doubt);
        }
        Ok(warnings)
    }
}
