//! Where the reader does as it was asked, and the user probably meant otherwise.

use anyhow::{Result, ensure};
use nearball_dynamic::names::stem;

use super::layout::Layout;
use super::purpose::Purpose;
use super::spec::Spec;

/// Warnings that the names alone give.
pub(super) fn on_columns(layout: &Layout, spec: Option<&Spec>, purpose: &Purpose) -> Vec<String> {
    let mut warnings = Vec::new();
    if !purpose.is_data() || purpose.is_on_sphere() {
        return warnings;
    }
    if layout.is_named_as_place() {
        warnings.push("degrees are taken as a plane, which distorts distances and tears at the seam; --metric sphere measures arcs".into());
    }
    if layout.size.is_none()
        && !spec.is_some_and(Spec::settles_size)
        && let Some(name) =
            layout.ignored().map(|column| layout.name(column)).find(|name| is_like_a_size(name))
    {
        warnings.push(format!(
            "{name} is ignored; if it is the size, add {} r={name} or diameter={name}, and otherwise r=_", purpose.flag()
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

/// What the rows so far have shown.
pub(super) struct Tally {
    pub(super) kept: usize,
    /// The numbers of the rows that were dropped, and what was wrong with the first.
    pub(super) skipped: Vec<usize>,
    pub(super) first_fault: String,
    pub(super) has_radii: bool,
    /// The last value of the first axis, for as long as that counts the rows.
    counter: Option<f64>,
    were_axes_given: bool,
}

impl Tally {
    pub(super) fn new(spec: Option<&Spec>) -> Self {
        Self {
            kept: 0,
            skipped: Vec::new(),
            first_fault: String::new(),
            has_radii: false,
            counter: None,
            were_axes_given: spec.is_some_and(Spec::settles_axes),
        }
    }

    pub(super) fn seen(&self) -> usize {
        self.kept + self.skipped.len()
    }

    pub(super) fn keep(&mut self, center: &[f64], radius: f64) {
        let x = center[0];
        // A filter leaves gaps in the count.
        let counts =
            x.fract() == 0.0 && (self.kept == 0 || self.counter.is_some_and(|last| last < x));
        self.counter = counts.then_some(x);
        self.has_radii |= radius > 0.0;
        self.kept += 1;
    }

    /// The warnings for a whole file, unless it must be refused.
    pub(super) fn judge(&self, layout: &Layout, purpose: &Purpose) -> Result<Vec<String>> {
        let (skipped, seen, fault) = (self.skipped.len(), self.seen(), &self.first_fault);
        ensure!(skipped == 0 || skipped < seen, "every row is invalid; the first is {fault}");
        let mut warnings = Vec::new();
        if 2 * skipped > seen {
            warnings.push(format!(
                "over half of the rows were dropped, {skipped} of {seen}; the first is {fault}"
            ));
        }
        // R gives this name to the row numbers of a table that it has read back.
        let first = layout.axes[0];
        let stands_apart =
            layout.axes.get(1).is_none_or(|&second| layout.name(second).starts_with('y'));
        if layout.name(first) == "X"
            && self.counter.is_some()
            && self.kept > 1
            && !self.were_axes_given
            && stands_apart
            && layout.ignored().any(|column| column > first)
        {
            let doubt = format!(
                "X counts the rows, and may be no coordinate; name the axes with {} x=NAME,y=NAME",
                purpose.flag()
            );
            ensure!(first == 0 || !layout.names[first - 1].is_empty(), doubt);
            warnings.push(doubt);
        }
        Ok(warnings)
    }
}
