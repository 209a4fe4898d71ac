//! A batch's sums, averages and densities. All three are one search, which sums a kernel and that kernel
//! times the values.

use nearball_engine::{
    Measure, Metric, Reach, SmoothingKernel, Summation, Summed, area_on_sphere, volume,
};

use super::schedule::{Answers, Schedule};
use super::values::Form;
use super::weighted::NegativeWeights;
use super::{Batch, Neighborhood, Values, WeightedBatch};
use crate::error::{Error, catch_refusal, check_eps};

/// The number of queries from which a call estimates how many values it will read.
const SAMPLE_LEN: usize = 16;
/// A Gaussian reads values in place out to about this number of widths.
const WIDTHS_READ: f64 = 6.0;

/// # Sums over neighbours
impl Batch<'_> {
    /// For each query, the sum over its neighbourhood of the [kernel](Self::kernel) times each column of
    /// `values`: a row for each query, end to end. No neighbours are listed, and a flat sum opens only the
    /// subtrees at the neighbourhood's edge.
    ///
    /// A sum is right to 10⁻¹² of the sum of its terms' magnitudes, or to [`eps`](Self::eps) of that.
    /// Only a Gaussian gains speed from `eps`.
    ///
    /// ```
    /// use nearball_points::{Neighborhood, PointIndex, SmoothingKernel, Values};
    ///
    /// let line = PointIndex::new(&[[0.0], [1.0], [-1.0], [3.0]])?;
    /// let (origin, values) = (line.queries(&[[0.0]]), Values::new(&[10.0, 20.0, 40.0, 80.0]));
    /// // Points 1 and 2 tie for the second place, so each counts half.
    /// assert_eq!(origin.sum(&values, Neighborhood::Nearest(&[2.0]))?, [40.0]);
    ///
    /// let (smooth, near) = (origin.kernel(SmoothingKernel::Epanechnikov), Neighborhood::Within(&[2.0]));
    /// assert_eq!(smooth.average(&values, near)?, [22.0]);
    /// assert!((smooth.density(near)?[0] - 0.9375).abs() < 1e-12);
    /// # Ok::<(), nearball_points::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::NeighborhoodRank`], [`Error::Radius`] or [`Error::PerQuery`] for a bad neighbourhood.
    /// - The errors of [`lay_out`](Self::lay_out) for bad values.
    /// - [`Error::Unsupported`] for the inverse square, which has a meaning only in an average.
    /// - [`Error::Epsilon`], and [those of any batch](Batch#errors).
    pub fn sum(
        &self,
        values: &Values<'_>,
        neighborhood: Neighborhood<'_>,
    ) -> Result<Vec<f64>, Error> {
        WeightedBatch::from(*self).sum(values, neighborhood)
    }

    /// Each [`sum`](Self::sum) over the sum of the kernel alone, or NaN where that is 0. With
    /// [`eps`](Self::eps), it is right to `eps` times the range of its column.
    ///
    /// # Errors
    ///
    /// As for [`sum`](Self::sum), but every kernel is offered.
    pub fn average(
        &self,
        values: &Values<'_>,
        neighborhood: Neighborhood<'_>,
    ) -> Result<Vec<f64>, Error> {
        WeightedBatch::from(*self).average(values, neighborhood)
    }

    /// For each query, the sum of the kernel over the kernel's integral. That is in items per unit of volume, or
    /// of area on a sphere. At a width of 0 it is infinite, or 0 if no item is there.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] in the Manhattan and Chebyshev metrics, and otherwise as for [`sum`](Self::sum).
    pub fn density(&self, neighborhood: Neighborhood<'_>) -> Result<Vec<f64>, Error> {
        WeightedBatch::from(*self).density(neighborhood)
    }
}

/// # Sums over neighbours
impl WeightedBatch<'_> {
    /// [`Batch::sum`], with each term times its item's weight. Weights may be negative within a radius, unless
    /// the kernel is the Gaussian.
    ///
    /// # Errors
    ///
    /// [`Error::WeightRank`] for a k that the weights do not reach, [`Error::Overflow`],
    /// [those of any weighted batch](WeightedBatch#errors), and otherwise as for [`Batch::sum`].
    pub fn sum(
        &self,
        values: &Values<'_>,
        neighborhood: Neighborhood<'_>,
    ) -> Result<Vec<f64>, Error> {
        let negatives = match self.batch.kernel {
            SmoothingKernel::InverseSquare => {
                return Err(Error::Unsupported("a sum with the kernel inverse_square"));
            }
            SmoothingKernel::Gaussian => NegativeWeights::Refused,
            _ => NegativeWeights::Allowed,
        };
        self.check_neighborhood(neighborhood, negatives)?;
        let sums =
            self.sum_columns(values, neighborhood, true, &|summed, sum| sum * summed.factor)?;
        if sums.iter().all(|sum| sum.is_finite()) { Ok(sums) } else { Err(Error::Overflow) }
    }

    /// [`Batch::average`], with each term times its item's weight.
    ///
    /// # Errors
    ///
    /// As for [`sum`](Self::sum), but every kernel is offered.
    pub fn average(
        &self,
        values: &Values<'_>,
        neighborhood: Neighborhood<'_>,
    ) -> Result<Vec<f64>, Error> {
        self.check_neighborhood(neighborhood, NegativeWeights::Refused)?;
        // If the kernel's own sum is within ε, the average is within ε of the values' range.
        let bounds_each_column = self.batch.eps == 0.0;
        let mean =
            |summed: &Summed, sum| if summed.total > 0.0 { sum / summed.total } else { f64::NAN };
        let averages = self.sum_columns(values, neighborhood, bounds_each_column, &mean)?;
        if averages.iter().any(|average| average.is_infinite()) {
            Err(Error::Overflow)
        } else {
            Ok(averages)
        }
    }

    /// [`Batch::density`], in weight per unit of volume or area.
    ///
    /// # Errors
    ///
    /// As for [`Batch::density`] and [`sum`](Self::sum).
    pub fn density(&self, neighborhood: Neighborhood<'_>) -> Result<Vec<f64>, Error> {
        let Batch { index, kernel, eps, metric, arcs, monitor, .. } = self.batch;
        if kernel == SmoothingKernel::InverseSquare {
            return Err(Error::Unsupported("a density with the kernel inverse_square"));
        }
        if metric.is_some_and(|metric| metric != Metric::Euclidean) {
            return Err(Error::Unsupported("a density in the Manhattan or the Chebyshev metric"));
        }
        self.check_neighborhood(neighborhood, NegativeWeights::Refused)?;
        check_eps(eps)?;
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        let summation = Summation {
            kernel,
            values: nearball_engine::Values::None,
            eps,
            bounds_each_column: false,
        };
        let unit_volume = volume(kernel, index.dimension());
        let shared_area = match (arcs, neighborhood) {
            (Some(arcs), Neighborhood::Within(&[radius])) => {
                Some(area_on_sphere(kernel, arcs, radius))
            }
            _ => None,
        };
        // Dividing by the width once for each axis keeps its power from overflowing.
        let density = |sum: f64, width: f64| match arcs {
            Some(arcs) => sum / shared_area.unwrap_or_else(|| area_on_sphere(kernel, arcs, width)),
            None => (0..index.dimension()).fold(sum / unit_volume, |density, _| density / width),
        };
        schedule.table(1, monitor, &|row, query, densities| {
            let neighborhood = self.neighborhood_of(neighborhood, row);
            let Summed { total, factor, width } = self.search(measure, row, |view| {
                index.sums(view, query, neighborhood, &summation, &mut [])
            });
            densities[0] =
                if total * factor > 0.0 { density(total * factor, width.abs()) } else { 0.0 };
        })
    }

    /// For each query and column, what `finish` makes of its sum. The neighbourhood must have been checked.
    fn sum_columns(
        &self,
        values: &Values<'_>,
        neighborhood: Neighborhood<'_>,
        bounds_each_column: bool,
        finish: &(dyn Fn(&Summed, f64) -> f64 + Sync),
    ) -> Result<Vec<f64>, Error> {
        let Batch { index, kernel, eps, monitor, .. } = self.batch;
        check_eps(eps)?;
        let (largest, columns) = (self.check_values(values)?, values.columns);
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        if columns == 0 {
            return Ok(Vec::new());
        }
        let own_table;
        let values = match &values.form {
            Form::Table { table, .. } => nearball_engine::Values::Table(table),
            // Laying out a row costs about as much as reading one in place.
            Form::ById(rows)
                if self.rows_in_reach(&schedule, measure, neighborhood)? < index.len() as f64 =>
            {
                nearball_engine::Values::ById { rows, largest: &largest }
            }
            Form::ById(rows) => {
                own_table = self.value_table(rows, columns)?;
                nearball_engine::Values::Table(&own_table)
            }
        };
        let summation = Summation { kernel, values, eps, bounds_each_column };
        schedule.table(columns, monitor, &|row, query, sums| {
            let neighborhood = self.neighborhood_of(neighborhood, row);
            let summed = self.search(measure, row, |view| {
                index.sums(view, query, neighborhood, &summation, sums)
            });
            sums.iter_mut().for_each(|sum| *sum = finish(&summed, *sum));
        })
    }

    /// An estimate of the number of items in all the queries' neighbourhoods. It does not depend on the threads.
    fn rows_in_reach(
        &self,
        schedule: &Schedule<'_>,
        measure: Measure,
        neighborhood: Neighborhood<'_>,
    ) -> Result<f64, Error> {
        let (index, sample) = (self.batch.index, schedule.sample(SAMPLE_LEN));
        let is_gaussian = self.batch.kernel == SmoothingKernel::Gaussian && index.len() > 0;
        let in_reach = |(row, query)| {
            let width = match neighborhood.reach(row) {
                Reach::Radius(radius) => radius,
                Reach::Nearest(k) => {
                    let k = if self.weights.is_some() { k } else { k.ceil() };
                    self.search(measure, row, |view| index.kth(view, query, k, 0.1).distance)
                }
            };
            // A Gaussian is relative to its value at the nearest item, so it reaches past that.
            let reach = match is_gaussian {
                true => libm::hypot(
                    index.kth(measure.into(), query, 1.0, 0.0).distance,
                    WIDTHS_READ * width,
                ),
                false => width,
            };
            index.count(measure.into(), query, measure.limit(reach, 0.1))
        };
        let queries_per_sample = self.batch.len as f64 / sample.len().max(1) as f64;
        catch_refusal(|| Ok(queries_per_sample * sample.map(in_reach).sum::<f64>()))
    }
}
