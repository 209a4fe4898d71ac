//! A batch's k-th items, k-th distances and means.

use nearball_engine::{Hit, Limit, Listing, Mean, Sweep, Weighing};

use super::Batch;
use super::route::Queries;
use super::searchable::Lens;
use crate::error::{Error, check_eps, check_power, checked};

/// A search for one rank costs about as much as this many items of a list.
const ITEMS_A_SEARCH: usize = 16;

impl Batch<'_> {
    /// For each query the k-th nearest item, counted from 1, or one whose distance is within
    /// `1 ± eps` of that item's.
    pub fn kth_nearest(&self, k: usize) -> Result<Vec<Hit>, Error> {
        let rank = self.rank(k)?;
        let (route, measure) = self.prepare(Queries::Apart)?;
        route.table(1, self.monitor, &|row, query, hits| {
            let mut hit = self.index.kth(measure.into(), query, rank as f64, self.eps);
            if Some(hit.id) == self.own(row) {
                // The k-th distance is 0, so another item is as near.
                let (mut tied, limit) = (Vec::new(), measure.limit(0.0, 0.0));
                self.index.list(measure, query, Listing::Nearest { k: 2, limit }, &mut tied);
                hit.id = tied.iter().map(|item| item.id).find(|&id| id != hit.id).unwrap_or(hit.id);
            }
            hits[0] = hit;
        })
    }

    /// The k-th distance for each of `ks`, within `1 ± eps`: a row for each query, end to end.
    ///
    /// Queries that lie close together share their searches. So at `eps > 0` a value need not be the
    /// distance to any item, and may change with the other queries in the batch.
    pub fn kth_distances(&self, ks: &[usize]) -> Result<Vec<f64>, Error> {
        check_eps(self.eps)?;
        let ranks = checked(ks.iter().map(|&k| self.rank(k)))?;
        let listed =
            ranks.iter().copied().max().filter(|&last| last <= ITEMS_A_SEARCH * (ranks.len() - 1));
        if let Some(k) = listed {
            let (route, measure) = self.prepare(Queries::Apart)?;
            return route.table_by_legs(ranks.len(), self.monitor, &|leg, table| {
                let (mut list, listing) =
                    (Vec::new(), Listing::Nearest { k, limit: Limit::EVERYTHING });
                let answer = |((_, query), distances): (_, &mut [f64])| {
                    list.clear();
                    self.index.list(measure, query, listing, &mut list);
                    for (distance, &rank) in distances.iter_mut().zip(&ranks) {
                        *distance = list[rank - 1].distance;
                    }
                };
                leg.queries().zip(table.chunks_exact_mut(ranks.len())).map(answer).count()
            });
        }
        self.sweep(&checked(ranks.iter().map(|&rank| Ok(rank as f64)))?, None)
    }

    /// The distances at which the items or their `weights` reach each of `ks`.
    pub(super) fn sweep(
        &self,
        ks: &[f64],
        weights: Option<&Weighing<'_>>,
    ) -> Result<Vec<f64>, Error> {
        let (route, measure) = self.prepare(Queries::Sharing)?;
        route.table_by_legs(ks.len(), self.monitor, &|leg, table| {
            let mut done = leg.rows.len();
            for (column, &k) in ks.iter().enumerate() {
                let sweep =
                    Sweep { queries: leg.points, k, eps: self.eps, goes_on: &|| leg.goes_on() };
                let distances = self.index.sweep(Lens { measure, weights }, sweep);
                done = distances.len();
                let cells = table.iter_mut().skip(column).step_by(ks.len());
                cells.zip(distances).for_each(|(cell, distance)| *cell = distance);
            }
            done
        })
    }

    /// For each query the distance at a rank of its own, within `1 ± eps`.
    pub fn kth_distance_each(&self, ks: &[usize]) -> Result<Vec<f64>, Error> {
        if ks.len() != self.len {
            return Err(Error::PerQuery { what: "ranks", found: ks.len(), queries: self.len });
        }
        let ranks = checked(ks.iter().map(|&k| self.rank(k)))?;
        let (route, measure) = self.prepare(Queries::Apart)?;
        route.table(1, self.monitor, &|row, query, distances| {
            distances[0] =
                self.index.kth(measure.into(), query, ranks[row] as f64, self.eps).distance;
        })
    }

    /// For each query the power mean of the distances to the k nearest, within `1 ± eps`:
    /// `((d_1^p + … + d_j^p + (k − j)·d_{j+1}^p) / k)^(1/p)` with `j = ⌊k⌋`.
    ///
    /// `k` is from 1 to the number of items, and `power` from 1. At a power of 2 this is the
    /// distance to measure, which among Euclidean points costs about two k-th queries; the first
    /// such call adds a small table to the index. Other exact means scan the k items, but list none.
    pub fn mean_distance(&self, k: f64, power: f64) -> Result<Vec<f64>, Error> {
        let most = self.index.len().saturating_sub(self.skipped());
        if !(1.0..=most as f64).contains(&k) {
            return Err(Error::MeanRank { k, most });
        }
        check_power(power)?;
        check_eps(self.eps)?;
        let mean = Mean { k, power, eps: self.eps, skipped: self.skipped() };
        let (route, measure) = self.prepare(Queries::Apart)?;
        route.table(1, self.monitor, &|_, query, means| {
            means[0] = self.index.mean(measure.into(), query, mean)
        })
    }
}
