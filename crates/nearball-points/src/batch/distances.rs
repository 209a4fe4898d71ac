//! A batch's k-th items, k-th distances and means.

use nearball_engine::{Hit, Limit, Listing, Mean, Measure, Sweep};

use super::lists::Lister;
use super::schedule::Answers;
use super::searchable::ViewOptions;
use super::{Batch, WeightedBatch};
use crate::error::{Error, check_eps, check_power, try_collect_all};
use crate::memory;

/// A search for one rank costs about as much as listing this number of items. It is the greatest k
/// that the engine's search for a few nearest takes; to measure it, race `kth_distances` for several
/// small ranks against `nearest`.
const LISTED_ITEMS_PER_SEARCH: usize = 16;

/// # Distances
impl Batch<'_> {
    /// For each query the k-th nearest item, counted from 1, or one whose distance is within
    /// `1 ± eps` of that item's.
    ///
    /// # Errors
    ///
    /// [`Error::Rank`] or [`Error::RankWithoutSelf`] if `k` is 0 or more than the items that a query
    /// keeps, [`Error::Epsilon`], and [those of any batch](Batch#errors).
    pub fn kth_nearest(&self, k: usize) -> Result<Vec<Hit>, Error> {
        WeightedBatch::from(*self).kth_nearest(k as f64)
    }

    /// The k-th distance for each of `ks`, within `1 ± eps`: a row for each query, end to end.
    ///
    /// Queries that lie close together share their searches. So at `eps > 0` a value need not be the
    /// distance to any item, and may change with the other queries in the batch.
    ///
    /// # Errors
    ///
    /// As for [`kth_nearest`](Self::kth_nearest).
    pub fn kth_distances(&self, ks: &[usize]) -> Result<Vec<f64>, Error> {
        let ks = memory::try_collect(ks.iter().map(|&k| k as f64))?;
        WeightedBatch::from(*self).kth_distances(&ks)
    }

    /// For each query the distance at a rank of its own, within `1 ± eps`.
    ///
    /// # Errors
    ///
    /// [`Error::PerQuery`] unless there is one rank for each query, and otherwise as for
    /// [`kth_nearest`](Self::kth_nearest).
    pub fn kth_distance_each(&self, ks: &[usize]) -> Result<Vec<f64>, Error> {
        if ks.len() != self.len {
            return Err(Error::PerQuery { what: "ranks", found: ks.len(), queries: self.len });
        }
        let ranks = try_collect_all(ks.iter().map(|&k| self.rank(k)))?;
        let (schedule, measure) = self.prepare(Answers::Independent)?;
        schedule.table(1, self.monitor, &|row, query, distances| {
            distances[0] =
                self.index.kth(measure.into(), query, ranks[row] as f64, self.eps).distance;
        })
    }

    /// For each query the power mean of the distances to the k nearest, within `1 ± eps`:
    /// `((d_1^p + … + d_j^p + (k − j)·d_{j+1}^p) / k)^(1/p)` with `j = ⌊k⌋`.
    ///
    /// At a power of 2 this is the distance to measure, which among Euclidean points costs about two
    /// k-th queries; the first such call adds a small table to the index. Other exact means scan the
    /// k items, but list none.
    ///
    /// # Errors
    ///
    /// [`Error::MeanRank`] unless `k` is from 1 to the number of items that a query keeps,
    /// [`Error::Power`] for a power below 1, [`Error::Epsilon`], and
    /// [those of any batch](Batch#errors).
    pub fn mean_distance(&self, k: f64, power: f64) -> Result<Vec<f64>, Error> {
        WeightedBatch::from(*self).mean_distance(k, power)
    }
}

/// # Distances
impl WeightedBatch<'_> {
    /// For each query the item at which the weights reach `k`, or one whose distance is within
    /// `1 ± eps` of that item's. It never has weight 0.
    ///
    /// # Errors
    ///
    /// [`Error::WeightRank`] unless `k` is above 0 and at most the weight that each query keeps,
    /// [`Error::Epsilon`], and [those of any weighted batch](WeightedBatch#errors).
    pub fn kth_nearest(&self, k: f64) -> Result<Vec<Hit>, Error> {
        let (target, Batch { index, eps, monitor, .. }) = (self.target(k)?, self.batch);
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        schedule.table(1, monitor, &|row, query, hits| {
            hits[0] = self.search(measure, row, |view| index.kth(view, query, target, eps));
            if Some(hits[0].id) == self.batch.own_id(row) {
                hits[0].id = self.other_item_at(query, measure, hits[0].id);
            }
        })
    }

    /// The least distance within which the weights reach each of `ks`, within `1 ± eps`: a row for
    /// each query, end to end. Queries [share their searches](Batch::kth_distances), unless each
    /// leaves out its own weight.
    ///
    /// # Errors
    ///
    /// As for [`kth_nearest`](Self::kth_nearest).
    pub fn kth_distances(&self, ks: &[f64]) -> Result<Vec<f64>, Error> {
        let targets = self.targets(ks)?;
        let last = targets.iter().fold(0.0, |last, &target| target.max(last)) as usize;
        // The centres lie close enough together to share the walks of their lists, which then beat even one exact search.
        let share_walks = self.batch.points.is_none() && self.batch.eps == 0.0;
        let searches_saved = ks.len().saturating_sub(1).max(share_walks.into());
        let is_list_cheaper = (1..=LISTED_ITEMS_PER_SEARCH * searches_saved).contains(&last);
        match self.weights {
            None if is_list_cheaper => self.distances_from_lists(&targets, last),
            Some(_) if self.batch.is_without_self && !ks.is_empty() => {
                self.distances_one_by_one(&targets)
            }
            _ => self.distances_by_sweeps(&targets),
        }
    }

    /// For each query the power mean of the distances to the nearest `k` of weight, within `1 ± eps`.
    /// The last item counts in part. At a power of 2 this is the weighted distance to measure.
    ///
    /// # Errors
    ///
    /// [`Error::Power`] for a power below 1, and otherwise as for
    /// [`kth_nearest`](Self::kth_nearest).
    pub fn mean_distance(&self, k: f64, power: f64) -> Result<Vec<f64>, Error> {
        let Batch { index, eps, monitor, .. } = self.batch;
        let most = index.len().saturating_sub(self.skipped());
        if self.weights.is_some() {
            self.target(k)?;
        } else if !(1.0..=most as f64).contains(&k) {
            return Err(Error::MeanRank { k, most });
        }
        check_power(power)?;
        check_eps(eps)?;
        let mean = Mean { k, power, eps, skipped: self.skipped() };
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        schedule.table(1, monitor, &|row, query, means| {
            means[0] = self.search(measure, row, |view| index.mean(view, query, mean));
        })
    }

    /// The id of an item at distance 0 that is not `own`. If a search names a query's own item, the
    /// k-th distance is 0, so there is one.
    fn other_item_at(&self, query: &[f64], measure: Measure, own: usize) -> usize {
        let (mut tied, limit) = (Vec::new(), measure.limit(0.0, 0.0));
        self.batch.index.list(measure, query, Listing::Nearest { k: 2, limit }, &mut tied);
        tied.iter().map(|item| item.id).find(|&id| id != own).unwrap_or(own)
    }

    /// Reads the distances at small `ranks` from one list of the `last` nearest items.
    fn distances_from_lists(&self, ranks: &[f64], last: usize) -> Result<Vec<f64>, Error> {
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        let listing = Listing::Nearest { k: last, limit: Limit::EVERYTHING };
        // The ranks already allow for a query's own item, so the lists keep it.
        let batch = &Batch { is_without_self: false, ..self.batch };
        Lister { batch, schedule, measure, listing: &|_| listing, most: last }.distances_at(ranks)
    }

    /// Searches for each query alone, as each sees other weights.
    fn distances_one_by_one(&self, targets: &[f64]) -> Result<Vec<f64>, Error> {
        let Batch { index, eps, monitor, .. } = self.batch;
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        schedule.table(targets.len(), monitor, &|row, query, distances| {
            self.search(measure, row, |view| {
                for (distance, &target) in distances.iter_mut().zip(targets) {
                    *distance = index.kth(view, query, target, eps).distance;
                }
            });
        })
    }

    /// Lets neighbouring queries share their searches, in one sweep for each of `targets`.
    fn distances_by_sweeps(&self, targets: &[f64]) -> Result<Vec<f64>, Error> {
        let Batch { index, eps, monitor, .. } = self.batch;
        let (schedule, measure) = self.batch.prepare(Answers::Shared)?;
        let weights = self.weights.map(|weights| weights.table.all());
        let view = ViewOptions { weights: weights.as_ref(), ..measure.into() };
        schedule.table_by_jobs(targets.len(), monitor, &|job, table| {
            let mut done = job.rows.len();
            for (column, &k) in targets.iter().enumerate() {
                let sweep = Sweep {
                    queries: job.points,
                    k,
                    eps,
                    should_continue: &|| job.should_continue(),
                };
                let distances = index.sweep(view, sweep);
                done = distances.len();
                let cells = table.iter_mut().skip(column).step_by(targets.len());
                cells.zip(distances).for_each(|(cell, distance)| *cell = distance);
            }
            done
        })
    }
}
