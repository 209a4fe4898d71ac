//! Decides which subtrees a sum leaves closed, and keeps those that stand for a *line*.
//!
//! A line is `intercept + slope·s`, in the squared distance `s`. Among Euclidean points, a subtree's moments
//! give its sum of a line times any column. Elsewhere a line has no slope, and needs only the column's sum.
//!
//! The Gaussian is convex in `s`. So on a subtree's range it lies above its tangent at the middle, and farthest
//! above at the near end. That tangent, raised by half of this gap, is off by at most the other half at every
//! item, whatever the values are. Without a slope, the line lies midway between the kernel's two ends.

use super::terms::{add_rows, set_to_zeros};
use super::{Summer, Values};
use crate::lanes::{Block, Columns, CompensatedSum, Kernel, Lanes, WIDTH, exp};
use crate::measure::SmoothingKernel;
use crate::search::walk::Queue;
use crate::tree::{Topology, ValueMoments, ValueTable};

/// Epanechnikov's kernel is a line only where it is at least this high. Rounding in the moments is about
/// 10⁻¹⁴ of the values' magnitudes, and has to stay under 10⁻¹² of the kernel times those.
const MIN_PARABOLA: f64 = 1.0 / 64.0;
/// A Gaussian's line has a slope only within this `u²`. Farther out, its two parts would cancel too much.
const MAX_SLOPED_SQUARE: f64 = 400.0;
/// Each round aims this far below the threshold that should just do, so that it is likely to be the last.
const THRESHOLD_SHARE: f64 = 0.7;
/// If only a column that is read in place is still too far off, the next round aims for this share of the
/// kernel's present error.
const COLUMN_STEP: f64 = 1.0 / 16.0;

const LINK: usize = 0;
const SLOT: usize = 1;
const INTERCEPT: usize = 2;
const SLOPE: usize = 3;
/// The line's sum over the subtree's items, times any weights.
const TOTAL: usize = 4;
/// The most by which the line differs from the kernel at any item.
const GAP: usize = 5;
/// That times the subtree's weight: the most by which `TOTAL` is off.
const ERROR: usize = 6;
/// A lower bound on the kernel at every item.
const LEAST: usize = 7;
/// The greatest share that the line has in the error of any column that is still too far off.
const BLAME: usize = 8;
const LINE_COLUMNS: usize = 9;

/// The two columns of [`Lines::rows`].
const ROW: usize = 0;
const FACTOR: usize = 1;

/// The closed subtrees that stand for lines.
#[derive(Debug, Default)]
pub(super) struct Lines {
    lines: Columns<LINE_COLUMNS>,
    /// Rows of a table, each with a factor.
    rows: Columns<2>,
    /// For each column, a bound on its error unless that is small enough, and a bound from below on the magnitudes of its lines' terms.
    errors: Vec<CompensatedSum>,
    magnitudes: Vec<CompensatedSum>,
}

impl Lines {
    pub(super) fn clear(&mut self) {
        self.lines.truncate(0);
    }

    pub(super) fn total(&self) -> f64 {
        self.lines
            .column(TOTAL)
            .iter()
            .fold(CompensatedSum::default(), |sum, &x| sum + x.into())
            .value()
    }
}

/// A node's children as the query sees them.
pub(super) struct Children {
    pub(super) node: usize,
    /// The mask of those that are in reach, and do not hold the query's own item.
    pub(super) closable: u8,
    /// The mask of those whose line may have a slope.
    pub(super) has_mean: u8,
    pub(super) links: Block,
    pub(super) weights: Block,
    pub(super) low: Block,
    pub(super) high: Block,
    pub(super) mean_keys: Block,
}

/// A line for each lane. The fields are the columns of the same names.
struct LaneLines<L: Lanes> {
    intercept: L::Vector,
    slope: L::Vector,
    gap: L::Vector,
    least: L::Vector,
}

impl Summer<'_> {
    /// Whether any subtree can stay closed. Values that are read in place allow that only under a Gaussian.
    #[inline(always)]
    pub(super) fn can_close(&self) -> bool {
        !self.values.are_by_id() || self.profile.kernel == SmoothingKernel::Gaussian
    }

    /// Takes what it can of `children` as terms or lines, and gives the mask of those.
    pub(super) fn close(&mut self, children: &Children) -> u8 {
        let closed = self.isa.run(Close { summer: self, children });
        self.add_terms_if_many();
        closed
    }

    /// The Gaussian's line on each range of keys. It has a slope only in the lanes of `is_sloped`.
    #[inline(always)]
    fn gaussian_lines<L: Lanes>(
        &self,
        l: L,
        [low, high]: [L::Vector; 2],
        is_sloped: u8,
    ) -> LaneLines<L> {
        let (zero, half, profile) = (l.splat(0.0), l.splat(0.5), &self.profile);
        let near = exp(l, profile.gaussian_exponents(l, low));
        if self.values.are_by_id() {
            return LaneLines { intercept: zero, slope: zero, gap: near, least: zero };
        }
        // No item is nearer than the nearest, and under its key the profile is not convex.
        let low = l.max(low, l.splat(profile.nearest_key));
        let radius = l.keep(is_sloped, l.max(zero, l.mul(half, l.sub(high, low))));
        // The kernel is taken at the middle of a sloped line's range, and at the far end of any other's.
        let tangent_key = l.sub(high, radius);
        let height = exp(l, profile.gaussian_exponents(l, tangent_key));
        let steepness =
            l.keep(is_sloped, l.mul(height, l.splat(0.5 * profile.inverse_squared_width())));
        let rise = l.mul(steepness, radius);
        let gap = l.max(zero, l.mul(half, l.sub(near, l.add(height, rise))));
        LaneLines {
            intercept: l.add(l.add(height, gap), l.mul(steepness, tangent_key)),
            slope: l.sub(zero, steepness),
            gap,
            least: l.max(zero, l.sub(height, rise)),
        }
    }

    /// Moves the Gaussian's lines with the greatest errors back into `queue`, unless every sum is within
    /// `tolerance` of its terms' magnitudes. Each such round opens at least one line, so the rounds end.
    pub(super) fn reopen_lines(&mut self, tolerance: f64, tree: &dyn Topology, queue: &mut Queue) {
        let errors = self.scratch.lines.lines.column(ERROR);
        let (error, len) = (errors.iter().sum::<f64>(), errors.len() as f64);
        let largest = errors.iter().copied().fold(0.0, f64::max);
        let estimate = self.scratch.inside.kernel.value() + self.scratch.lines.total();
        let mut goal = tolerance * estimate / (1.0 + tolerance);
        if error <= goal {
            if error == 0.0
                || !self.checks_columns
                || self.are_columns_close(tolerance, error, tree)
            {
                return;
            }
            if let Values::Table(table) = self.values {
                // A column's error may come from a few far lines, where its only large values are.
                self.blame_lines(table.magnitudes(tree));
                let lines = &mut self.scratch.lines.lines;
                return self.isa.run(Sift {
                    lines,
                    by: BLAME,
                    limit: THRESHOLD_SHARE / len,
                    queue,
                });
            }
            goal = COLUMN_STEP * error;
        }
        // With no line over this, the present number of lines would meet the goal.
        let even_share = goal / len;
        // In the plane, the whole error goes with the root of the largest.
        let extrapolated = largest * (goal / error) * (goal / error);
        self.max_error = (THRESHOLD_SHARE * even_share.max(extrapolated)).min(largest.next_down());
        let lines = &mut self.scratch.lines.lines;
        self.isa.run(Sift { lines, by: ERROR, limit: self.max_error, queue });
    }

    /// Whether each column is within `tolerance` of its terms' magnitudes. `error` is that of the kernel's sum.
    fn are_columns_close(&mut self, tolerance: f64, error: f64, tree: &dyn Topology) -> bool {
        let Lines { lines, errors, magnitudes, .. } = &mut self.scratch.lines;
        let of_terms = &self.scratch.inside.magnitudes;
        set_to_zeros(errors, of_terms.len());
        set_to_zeros(magnitudes, of_terms.len());
        match self.values {
            Values::None => {}
            Values::ById { largest, .. } => {
                add_rows(errors, largest, &[0.0], &[error], |value| value)
            }
            Values::Table(table) => {
                let (table, slots) = (table.magnitudes(tree), lines.column(SLOT));
                add_rows(errors, table, slots, lines.column(GAP), |value| value);
                add_rows(magnitudes, table, slots, lines.column(LEAST), |value| value);
            }
        }
        for ((error, of_lines), of_terms) in errors.iter_mut().zip(magnitudes).zip(of_terms) {
            if error.value() <= tolerance * (*of_lines + *of_terms).value() {
                *error = CompensatedSum::default();
            }
        }
        errors.iter().all(|error| error.value() == 0.0)
    }

    /// Fills the column [`BLAME`], from the table of the values' `magnitudes`.
    fn blame_lines(&mut self, magnitudes: &[f64]) {
        let Lines { lines, errors, .. } = &mut self.scratch.lines;
        for line in 0..lines.len() {
            let (slot, gap) = (lines.column(SLOT)[line] as usize, lines.column(GAP)[line]);
            let columns = errors.iter().zip(&magnitudes[slot * errors.len()..]);
            let too_far_off = columns.filter(|(error, _)| error.value() > 0.0);
            let shares = too_far_off.map(|(error, magnitude)| gap * magnitude / error.value());
            lines.column_mut(BLAME)[line] = shares.fold(0.0, f64::max);
        }
    }

    /// Adds each line times the columns of `table`. `offset` takes an axis and a coordinate, and gives the
    /// query's offset from that. There are `moments` if any line has a slope.
    pub(super) fn add_lines(
        &mut self,
        table: &ValueTable,
        moments: Option<&ValueMoments>,
        dimension: usize,
        offset: &dyn Fn(usize, f64) -> f64,
    ) {
        let (Lines { lines, rows, .. }, sums) =
            (&mut self.scratch.lines, &mut self.scratch.inside.columns);
        if let Some(moments) = moments {
            // With `o` the query's offset from a frame's middle and `p` an item's, `s = o² − 2·o·p + p²`.
            rows.truncate(0);
            for line in 0..lines.len() {
                let (slope, first) = (
                    lines.column(SLOPE)[line],
                    lines.column(SLOT)[line] as usize * (dimension + 1),
                );
                if slope == 0.0 {
                    continue;
                }
                let (middle, unit) =
                    (&moments.frames[first..][..dimension], moments.frames[first + dimension]);
                for (axis, &coordinate) in middle.iter().enumerate() {
                    let along = offset(axis, coordinate);
                    lines.column_mut(INTERCEPT)[line] += slope * along * along;
                    rows.push_row([(first + axis) as f64, -2.0 * slope * along * unit]);
                }
                rows.push_row([(first + dimension) as f64, slope * unit * unit]);
            }
            add_rows(sums, &moments.rows, rows.column(ROW), rows.column(FACTOR), |value| value);
        }
        let of_slots = &table.rows[table.first_slot * table.columns..];
        add_rows(sums, of_slots, lines.column(SLOT), lines.column(INTERCEPT), |value| value);
    }
}

/// See [`Summer::close`].
struct Close<'a, 's> {
    summer: &'a mut Summer<'s>,
    children: &'a Children,
}

impl Kernel for Close<'_, '_> {
    type Output = u8;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> u8 {
        let Self { summer, children } = self;
        let (low, high, weights) =
            (l.load(&children.low), l.load(&children.high), l.load(&children.weights));
        let slots = l.add(
            l.splat((children.node * WIDTH) as f64),
            l.load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]),
        );
        let (zero, inverse_squared_width) = (l.splat(0.0), summer.profile.inverse_squared_width());
        let (is_pile, squares) = (l.le(high, low), l.mul(high, l.splat(inverse_squared_width)));

        let (lines, as_lines, as_terms) = match summer.profile.kernel {
            SmoothingKernel::Gaussian => {
                let is_sloped = children.has_mean & l.le(squares, l.splat(MAX_SLOPED_SQUARE));
                let lines = summer.gaussian_lines(l, [low, high], is_sloped);
                let is_close = l.le(l.mul(lines.gap, weights), l.splat(summer.max_error));
                // A subtree that is dropped adds nothing to the estimate of the sum, so the nearest item is read.
                let may_hold_nearest = l.le(low, l.splat(summer.profile.nearest_key));
                let must_open = if summer.values.are_by_id() { may_hold_nearest } else { 0 };
                (lines, is_close & !must_open, 0)
            }
            kernel => {
                let parabola = LaneLines {
                    intercept: l.splat(1.0),
                    slope: l.splat(-inverse_squared_width),
                    gap: zero,
                    least: zero,
                };
                // Only Epanechnikov's kernel comes with means here.
                let is_above_min = children.has_mean & l.le(squares, l.splat(1.0 - MIN_PARABOLA));
                let [inside, tied] = summer.border.parts(l, low, high);
                let is_constant =
                    if kernel == SmoothingKernel::Flat { inside | tied } else { is_pile };
                (parabola, is_above_min & !is_constant, is_constant)
            }
        };
        let (as_lines, as_terms) = (as_lines & children.closable, as_terms & children.closable);
        if as_terms != 0 {
            let first_slot =
                if let Values::Table(table) = summer.values { table.first_slot } else { 0 };
            summer.scratch.terms.push(
                l,
                as_terms,
                low,
                l.add(slots, l.splat(first_slot as f64)),
                weights,
            );
        }
        if as_lines != 0 {
            let LaneLines { intercept, slope, gap, least } = lines;
            let mean_keys = l.keep(children.has_mean, l.load(&children.mean_keys));
            let total = l.mul(weights, l.add(intercept, l.mul(slope, mean_keys)));
            let row = [
                l.load(&children.links),
                slots,
                intercept,
                slope,
                total,
                gap,
                l.mul(gap, weights),
                least,
                zero,
            ];
            summer.scratch.lines.lines.push(l, as_lines, row);
        }
        as_lines | as_terms
    }
}

/// Moves the lines whose number in the column `by` is over `limit` into the queue.
struct Sift<'a> {
    lines: &'a mut Columns<LINE_COLUMNS>,
    by: usize,
    limit: f64,
    queue: &'a mut Queue,
}

impl Kernel for Sift<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { lines, by, limit, queue } = self;
        let blocks = lines.len().div_ceil(WIDTH);
        lines.pad();
        lines.truncate(0);
        for block in 0..blocks {
            let mut row = [l.splat(0.0); LINE_COLUMNS];
            for (column, values) in row.iter_mut().enumerate() {
                *values = l.load(lines.block(column, block));
            }
            let (numbers, limit) = (l.load(lines.block(by, block)), l.splat(limit));
            queue.push(l, l.lt(limit, numbers), row[LINK]);
            lines.push(l, l.le(numbers, limit), row);
        }
    }
}
