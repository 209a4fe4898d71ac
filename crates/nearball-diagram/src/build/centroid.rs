//! Cells for the distance to measure, which are proved by their corners.
//!
//! Let `f` be that distance among points, and take any k of them, with centroid `c` and variance `v`. Then
//! `g(q) = |q − c|² + v` is at least `f(q)²`, and equal to it where those k are the nearest. `f²` is the least of all such
//! `g`, which differ by linear functions, so `g − f²` is convex. Over a box it is thus greatest at a corner. For the k
//! nearest to the centre of a box with radius `h`, it is about `h²`, unless the box spans a ridge between clumps. So a cell that
//! keeps `c` and `v` can be `√ε·f` wide, where one that keeps a number is `ε·f` wide on a slope.
//!
//! A centroid is rounded to a few binary digits before it is proved. It still takes as much room as a few cells with numbers,
//! so it is kept only where `f` is too steep for those.

use nearball_points::internal::Searcher;
use nearball_quadtree::Grid;

use super::near::Window;
use super::request::Stock;
use crate::answers::{Centroid, squared_distance};
use crate::domain::{Patch, ROUNDING, corners, resized};
use crate::error::Error;

/// A bound on the error of a centroid, as a share of the k-th distance. It allows for a plain sum of 2³¹ terms.
const CENTROID_ROUNDING: f64 = 1e-7;
/// A bound on the error of a few squares of the function, as a share of the square of the k-th distance.
const SQUARE_ROUNDING: f64 = 1e-10;
/// Below this value of the function, the margins on its square could underflow.
const MIN_VALUE: f64 = 1e-140;
/// The ε of the search for the k-th distance, which only scales those margins.
const MARGIN_EPS: f64 = 0.5;
/// A greater ε is not used, since the answer would be the root of a difference between two close numbers.
const MAX_EPS: f64 = 0.5;
/// A patch whose radius is this multiple of `√ε·f` is not tried. Where the points are dense, the limit is 2.
const MAX_RADIUS: f64 = 8.0;
/// About the bytes that a file takes for each number of a centroid, and for a cell itself, as measured on real sets.
pub(super) const BYTES_PER_NUMBER: f64 = 2.3;
const BYTES_PER_CELL: f64 = 3.0;
/// The share of ε by which rounding a centroid may change an answer. A larger share gives shorter numbers and smaller cells.
const ROUNDING_SHARE: f64 = 0.2;
/// The share of the range `1 ± ε` that the function spans in a typical cell with a number.
const PLAIN_CELL_SPAN: f64 = 0.7;
/// A number is taken only if the function's curvature has used up less than this share of `1 ± ε`. A lower share gives
/// wider windows, which merge better, and take longer to prove.
const MAX_CURVATURE_SHARE: f64 = 0.5;

/// The smallest answer that the corners of a patch prove.
pub(super) enum Fit<const D: usize> {
    /// Any number in this window.
    Number(Window),
    Centroid(Centroid<D>),
}

pub(super) struct CentroidRule<'a> {
    searcher: Searcher<'a>,
    k: f64,
    eps: f64,
    absolute_error: f64,
    /// The number of cells with numbers, along each axis, that together take the room of one centroid.
    break_even: f64,
}

impl<'a> CentroidRule<'a> {
    pub(super) fn new<const D: usize>(stock: &Stock<'a, D>, eps: f64) -> Result<Self, Error> {
        let cells = 1.0 + (D + 1) as f64 * BYTES_PER_NUMBER / BYTES_PER_CELL;
        Ok(Self {
            searcher: stock.data.searcher()?,
            k: stock.k(),
            eps,
            absolute_error: stock.data.domain().absolute_error(),
            break_even: libm::pow(cells, 1.0 / D as f64),
        })
    }

    /// An answer for `patch`, at whose centre the function is at most `upper`. There is none if the patch should be split.
    pub(super) fn fit<const D: usize>(
        &self,
        patch: &Patch<D>,
        upper: f64,
    ) -> Result<Option<Fit<D>>, Error> {
        let Patch { bounds, center, radius } = *patch;
        if radius > MAX_RADIUS * self.eps.sqrt() * upper {
            return Ok(None);
        }
        let value = self.searcher.mean(&center, self.k, 2.0, 0.0)?;
        let centroid: [f64; D] = resized(&self.searcher.centroid(&center, self.k)?);
        if value < MIN_VALUE || !centroid.iter().all(|x| x.is_finite()) {
            return Ok(None);
        }
        // The variance comes from the exact value, so that another centre only tilts `g`.
        let around = |at: [f64; D]| Centroid {
            center: at,
            variance: value * value - squared_distance(&bounds.center(), &at),
        };
        let (eps, margin) = (self.eps.min(MAX_EPS), self.margin(patch, &centroid)?);
        let leeway =
            (ROUNDING_SHARE * eps * value * value / (radius * (D as f64).sqrt())).min(value);
        let (g, rounded) = (
            around(centroid),
            around(centroid.map(|x| roundest(x - leeway, x + leeway).unwrap_or(x))),
        );

        // The answer's square is `rounded − shift`. It must be from `low·f²` to `high·f²`, which bounds the shift. Each bound
        // is convex or concave in the query once a multiple of `g` is replaced by its tangent, so the corners decide.
        let (low, high) = ((1.0 - eps) * (1.0 - eps), (1.0 + eps) * (1.0 + eps));
        let lowest = std::array::from_fn(|i| centroid[i].clamp(bounds.min[i], bounds.max[i]));
        let (mut min_shift, mut max_shift) = (f64::NEG_INFINITY, f64::INFINITY);
        let (mut least, mut greatest, mut greatest_g) = (value, value, 0.0_f64);
        for corner in corners(&bounds) {
            let (at_corner, g_at_corner) =
                (self.searcher.mean(&resized(&corner), self.k, 2.0, 0.0)?, g.square_at(&corner));
            let tilt = rounded.square_at(&corner) - g_at_corner;
            let tangent = g_at_corner - squared_distance(&corner, &lowest);
            let excess = g_at_corner - at_corner * at_corner;
            min_shift = min_shift.max(tilt + high * (excess + margin) - (high - 1.0) * tangent);
            max_shift = max_shift.min(tilt - margin + (1.0 - low) * tangent);
            if min_shift > max_shift {
                return Ok(None);
            }
            (least, greatest) = (least.min(at_corner), greatest.max(at_corner));
            greatest_g = greatest_g.max(g_at_corner);
        }

        // Each of these is the part of the range `1 ± ε` that one number for the whole patch would lose.
        let range = 2.0 * self.eps * value;
        let (by_slope, by_curvature) =
            ((greatest - least) / range, radius * radius / value / range);
        let parts = self.break_even;
        if by_slope / parts + by_curvature / (parts * parts) > PLAIN_CELL_SPAN {
            let variance = roundest(rounded.variance - max_shift, rounded.variance - min_shift);
            return Ok(variance.map(|variance| Fit::Centroid(Centroid { variance, ..rounded })));
        }
        // `f² − |q − center|²` is concave, so it is least at a corner.
        let least_square = (least * least - radius * radius - margin).max(0.0);
        let window = Window::new(least_square.sqrt(), (greatest_g + margin).sqrt(), self.eps);
        Ok((by_curvature <= MAX_CURVATURE_SHARE).then_some(Fit::Number(window)))
    }

    /// A bound on all rounding errors in the squares over `patch`: those of the proof, of the stored numbers and of a query.
    fn margin<const D: usize>(&self, patch: &Patch<D>, centroid: &[f64; D]) -> Result<f64, Error> {
        let reach =
            self.searcher.kth(&patch.center, self.k, MARGIN_EPS)?.upper + 2.0 * patch.radius;
        let magnitude = centroid.iter().fold(0.0, |most, x| x.abs().max(most));
        let centroid_error = CENTROID_ROUNDING * reach + ROUNDING * magnitude;
        Ok(2.0 * patch.radius * centroid_error
            + reach * (SQUARE_ROUNDING * reach + 4.0 * self.absolute_error))
    }
}

/// A number with few binary digits from `min` to `max`, if one is found.
fn roundest(min: f64, max: f64) -> Option<f64> {
    let step = Grid::with_side_at_most(max - min).side();
    Some((min / step).ceil() * step).filter(|number| (min..=max).contains(number))
}
