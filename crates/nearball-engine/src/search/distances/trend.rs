//! The last answer of a sweep, from which the next is guessed.

use crate::measure::Measure;

/// The k-th distance changes by at most the length of a step. Among even data it changes by far less, and
/// this share is assumed until the sweep has seen some steps.
const FIRST_SLOPE: f64 = 0.3;
/// The weight of the newest step in the running mean of the slope, which thus follows the last five or so.
const SMOOTHING: f64 = 0.2;
/// A prediction allows this multiple of the mean slope. A wider window keeps more keys to select among, and
/// a narrower one misses more often. The benchmark's `dense` section shows other values of all three.
const SLOPE_MARGIN: f64 = 3.0;

/// The last query of a sweep, its answer, and how fast the answers have been changing.
pub(super) struct Trend<const D: usize> {
    query: [f64; D],
    pub(super) distance: f64,
    /// The running mean of the change in the answer, divided by the length of the step.
    slope: f64,
}

impl<const D: usize> Trend<D> {
    pub(super) fn new() -> Self {
        Self { query: [0.0; D], distance: 0.0, slope: FIRST_SLOPE }
    }

    /// How far `query` is from the last query.
    pub(super) fn step(&self, measure: Measure, query: &[f64; D]) -> f64 {
        measure.distance_bound(&self.query, query)
    }

    /// How far the answer after a `step` is likely to be from the last, at most.
    pub(super) fn likely_change(&self, step: f64) -> f64 {
        (SLOPE_MARGIN * self.slope).min(1.0) * step
    }

    pub(super) fn record(&mut self, measure: Measure, query: &[f64; D], distance: f64) {
        let slope = (distance - self.distance).abs() / self.step(measure, query);
        if slope <= 1.0 {
            self.slope += SMOOTHING * (slope - self.slope);
        }
        (self.query, self.distance) = (*query, distance);
    }
}
