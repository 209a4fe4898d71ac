//! A batch in which each item counts as its weight.

use std::sync::Arc;

use nearball_engine::{DensityClusters, Hit, Mean, Measure, Weighing};

use super::route::Queries;
use super::searchable::Lens;
use super::{Batch, Weights};
use crate::error::{Error, check_eps, check_power, check_range, check_reach};

/// A [`Batch`] in which an item of weight w counts as w copies of itself. Set the options first.
///
/// Whole weights whose total is under 2⁵³ give exactly the distances and sums of repeated items.
/// Otherwise an answer is right for some `k` within 10⁻¹² of the one asked, however unequal the
/// weights are, and a sum is right to 10⁻¹² of its terms' magnitudes. Leaving out self leaves out
/// the item's whole weight. Only sums at `delta = 0` take negative weights.
///
/// ```
/// use nearball_points::PointIndex;
///
/// let line = PointIndex::new(&[[0.0], [1.0], [3.0]])?;
/// let people = line.centers().weights(&[2.0, 0.0, 0.5])?;
/// let from_one = line.queries(&[[1.0]]).weighted(&people);
/// assert_eq!(from_one.kth_distances(&[0.1, 2.25])?, [1.0, 2.0]);
/// assert_eq!(from_one.count(&[1.5])?, [2.0]);
/// assert_eq!(line.centers().weighted(&people).pair_counts(&[3.0], None)?, [1.0]);
/// # Ok::<(), nearball_points::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct WeightedBatch<'a> {
    batch: Batch<'a>,
    weights: &'a Weights,
}

impl<'a> Batch<'a> {
    /// Has each item count as its weight. The [`weights`](Self::weights) are those of this index.
    pub fn weighted(self, weights: &'a Weights) -> WeightedBatch<'a> {
        WeightedBatch { batch: self, weights }
    }
}

impl WeightedBatch<'_> {
    /// For each query the item at which the weights reach `k`, or one whose distance is within
    /// `1 ± eps` of that item's. It never has weight 0.
    pub fn kth_nearest(&self, k: f64) -> Result<Vec<Hit>, Error> {
        self.check_ranks(&[k])?;
        let Batch { index, eps, monitor, .. } = self.batch;
        let (route, measure) = self.batch.prepare(Queries::Apart)?;
        route.table(1, monitor, &|row, query, hits| {
            hits[0] = self.search(measure, row, |lens| index.kth(lens, query, k, eps));
        })
    }

    /// The least distance within which the weights reach each of `ks`, within `1 ± eps`: a row for
    /// each query, end to end. Queries [share their searches](Batch::kth_distances), unless each
    /// leaves out its own weight.
    pub fn kth_distances(&self, ks: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_ranks(ks)?;
        let Batch { index, eps, monitor, is_without_self, .. } = self.batch;
        if !is_without_self || ks.is_empty() {
            return self.batch.sweep(ks, Some(&self.weights.table.all()));
        }
        let (route, measure) = self.batch.prepare(Queries::Apart)?;
        route.table(ks.len(), monitor, &|row, query, distances| {
            self.search(measure, row, |lens| {
                for (distance, &k) in distances.iter_mut().zip(ks) {
                    *distance = index.kth(lens, query, k, eps).distance;
                }
            });
        })
    }

    /// For each query the power mean of the distances to the nearest `k` of weight, within `1 ± eps`.
    /// The last item counts in part. At a power of 2 this is the weighted distance to measure.
    pub fn mean_distance(&self, k: f64, power: f64) -> Result<Vec<f64>, Error> {
        self.check_ranks(&[k])?;
        check_power(power)?;
        let Batch { index, eps, monitor, .. } = self.batch;
        let (route, measure) = self.batch.prepare(Queries::Apart)?;
        let mean = Mean { k, power, eps, skipped: 0 };
        route.table(1, monitor, &|row, query, means| {
            means[0] = self.search(measure, row, |lens| index.mean(lens, query, mean));
        })
    }

    /// The weight of the items that [`Batch::count`] counts.
    pub fn count(&self, radii: &[f64]) -> Result<Vec<f64>, Error> {
        let (Batch { index, delta, monitor, .. }, radii) = (self.batch, self.batch.radii(radii)?);
        check_range(0.0, delta)?;
        self.check(delta > 0.0)?;
        let (route, measure) = self.batch.prepare(Queries::Apart)?;
        let limit = radii.limits(measure, delta);
        route.table(1, monitor, &|row, query, sums| {
            sums[0] = self.search(measure, row, |lens| index.count(lens, query, limit(row)));
        })
    }

    /// The sum of `w·w′` over the pairs that [`Batch::pair_counts`] counts. An `other` index that has
    /// no weights takes ones.
    pub fn pair_counts(
        &self,
        radii: &[f64],
        other: Option<WeightedBatch<'_>>,
    ) -> Result<Vec<f64>, Error> {
        let (delta, sides) = (self.batch.delta, [*self, other.unwrap_or(*self)]);
        sides.iter().try_for_each(|side| side.check(delta > 0.0))?;
        self.batch.check_pairing(other.map(|other| other.batch))?;
        // A column against itself has each pair twice, and each item with itself.
        let is_mirror = other.is_some_and(|other| std::ptr::eq(self.weights, other.weights));
        let other = other.filter(|_| !is_mirror).map(|other| other.batch);
        let sums = self.batch.by_radius(radii, other, |pairing, reaches| {
            let mut sums = pairing.sums(sides.map(|side| &side.weights.table), reaches, delta);
            if is_mirror {
                let selves = self.weights.table.squares();
                let taken = sums.iter_mut().zip(reaches).filter(|(_, reach)| **reach >= 0.0);
                taken.for_each(|(sum, _)| *sum = 2.0 * *sum + selves);
            }
            sums
        })?;
        if sums.iter().all(|sum| sum.is_finite()) { Ok(sums) } else { Err(Error::Overflow) }
    }

    /// [`Batch::dbscan`], where a core has a weight of `min_count` within `radius`. As in
    /// scikit-learn, an item of weight 0 may be a core by the weight around it.
    pub fn dbscan(&self, radius: f64, min_count: f64) -> Result<DensityClusters, Error> {
        check_reach(min_count).map_err(Error::MinWeight)?;
        self.check(true)?;
        self.batch.cluster(radius, min_count, Some(&self.weights.table))
    }

    /// Runs `search` under the weights that the query in `row` keeps.
    fn search<T>(&self, measure: Measure, row: usize, search: impl FnOnce(Lens<'_>) -> T) -> T {
        search(Lens { measure, weights: Some(&self.keeping(self.batch.own(row))) })
    }

    fn keeping(&self, own: Option<usize>) -> Weighing<'_> {
        let table = &self.weights.table;
        own.map_or_else(|| table.all(), |id| table.without(self.batch.index.position(id)))
    }

    fn check(&self, needs_positive: bool) -> Result<(), Error> {
        if !Arc::ptr_eq(&self.weights.index, self.batch.index.identity()) {
            return Err(Error::ForeignWeights);
        }
        let negative = self.weights.negative.filter(|_| needs_positive);
        negative.map_or(Ok(()), |id| Err(Error::NegativeWeight(id)))
    }

    /// Without self, the heaviest item keeps the least.
    fn check_ranks(&self, ks: &[f64]) -> Result<(), Error> {
        self.check(true)?;
        let without = self.weights.heaviest.filter(|_| self.batch.is_without_self);
        let least = self.keeping(without);
        match ks.iter().find(|&&k| !(k > 0.0 && least.reaches(k))) {
            Some(&k) => Err(Error::WeightRank { k, total: least.total(), without }),
            None => check_eps(self.batch.eps),
        }
    }
}
