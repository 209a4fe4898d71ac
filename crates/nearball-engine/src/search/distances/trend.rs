//! The last answer of a sweep, from which the next is guessed.

use crate::measure::Measure;

pub(super) struct Trend<const D: usize> {
    query: [f64; D],
    pub(super) distance: f64,
    /// The usual change of the answer, over the length of the step.
    slope: f64,
}

impl<const D: usize> Trend<D> {
    pub(super) fn new() -> Self {
        Self { query: [0.0; D], distance: 0.0, slope: 0.3 }
    }

    /// How far `query` is from the last.
    pub(super) fn step(&self, measure: Measure, query: &[f64; D]) -> f64 {
        measure.span(&self.query, query)
    }

    /// How far the answer after a `step` is likely to be from the last, at most.
    pub(super) fn reach(&self, step: f64) -> f64 {
        (3.0 * self.slope).min(1.0) * step
    }

    pub(super) fn record(&mut self, measure: Measure, query: &[f64; D], distance: f64) {
        let slope = (distance - self.distance).abs() / self.step(measure, query);
        if slope <= 1.0 {
            self.slope += 0.2 * (slope - self.slope);
        }
        (self.query, self.distance) = (*query, distance);
    }
}
