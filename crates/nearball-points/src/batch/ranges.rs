//! A batch's counts and lists.

use std::iter::repeat_n;

use nearball_engine::{Limit, Listing, Measure};

use super::lists::Lister;
use super::schedule::Answers;
use super::weighted::NegativeWeights;
use super::{Batch, Neighbors, WeightedBatch};
use crate::error::{Error, Item, check_radius, check_range};

/// One radius, or one for each query.
#[derive(Clone, Copy)]
pub(super) struct Radii<'a> {
    radii: &'a [f64],
    is_strict: bool,
}

impl<'a> Radii<'a> {
    /// The limit of the query in each row.
    pub(super) fn limits(
        self,
        measure: Measure,
        delta: f64,
    ) -> impl Fn(usize) -> Limit + Copy + 'a {
        let limit = move |radius: f64| {
            measure.limit(if self.is_strict { radius.next_down() } else { radius }, delta)
        };
        let shared = if let [all] = *self.radii { Some(limit(all)) } else { None };
        move |row| shared.unwrap_or_else(|| limit(self.radii[row]))
    }
}

/// # Sums
impl WeightedBatch<'_> {
    /// The weight of the items that [`Batch::count`] counts.
    ///
    /// # Errors
    ///
    /// As for [`Batch::count`], and [those of any weighted batch](WeightedBatch#errors).
    pub fn count(&self, radii: &[f64]) -> Result<Vec<f64>, Error> {
        let (Batch { delta, monitor, .. }, radii) = (self.batch, self.batch.radii(radii)?);
        check_range(0.0, delta)?;
        self.check_weights(NegativeWeights::in_a_sum(delta))?;
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        let limit = radii.limits(measure, delta);
        schedule.table(1, monitor, &|row, query, sums| {
            sums[0] = self.count_one(measure, row, query, limit(row));
        })
    }

    #[inline]
    fn count_one(&self, measure: Measure, row: usize, query: &[f64], limit: Limit) -> f64 {
        let found = self.search(measure, row, |view| self.batch.index.count(view, query, limit));
        // A query's own item is at distance 0, so it is in every count that has any.
        if found > 0.0 { found - self.skipped() as f64 } else { found }
    }
}

/// # Counts and lists
impl Batch<'_> {
    /// For each query a count that takes in every item within its radius, and none beyond
    /// `1 + delta` times that. `radii` has one for all, or one for each query.
    ///
    /// # Errors
    ///
    /// [`Error::Radius`] for a radius that is negative or not finite, [`Error::PerQuery`] for another
    /// number of radii, [`Error::Delta`], and [those of any batch](Batch#errors).
    pub fn count(&self, radii: &[f64]) -> Result<Vec<usize>, Error> {
        // The two types have one size, so the vector is reused.
        let counts = WeightedBatch::from(*self).count(radii)?;
        Ok(counts.into_iter().map(|count| count as usize).collect())
    }

    /// The length of the list of the query in `row`.
    fn list_length(&self, measure: Measure, row: usize, query: &[f64], limit: Limit) -> usize {
        WeightedBatch::from(*self).count_one(measure, row, query, limit) as usize
    }

    /// The `k` nearest items to each query. Where several tie for the last places, the same ones are
    /// chosen on every run. Balls around a query all tie at 0, so the first need not be the one that the
    /// query is deepest in. Lists are always exact.
    ///
    /// # Errors
    ///
    /// [`Error::Rank`] or [`Error::RankWithoutSelf`] if `k` is 0 or more than the items that a query
    /// keeps, and [those of any batch](Batch#errors).
    pub fn nearest(&self, k: usize) -> Result<Neighbors, Error> {
        self.nearest_up_to(k, None)
    }

    /// [`nearest`](Self::nearest), without the items that are not [`within`](Self::within) `radii`.
    ///
    /// # Errors
    ///
    /// As for [`nearest`](Self::nearest) and [`within`](Self::within).
    pub fn nearest_within(&self, k: usize, radii: &[f64]) -> Result<Neighbors, Error> {
        self.nearest_up_to(k, Some(radii))
    }

    /// Every item within each query's radius. `radii` has one for all, or one for each query.
    ///
    /// # Errors
    ///
    /// [`Error::Radius`] for a radius that is negative or not finite, [`Error::PerQuery`] for another
    /// number of radii, and [those of any batch](Batch#errors).
    pub fn within(&self, radii: &[f64]) -> Result<Neighbors, Error> {
        self.between(&[0.0], radii)
    }

    /// The items [`within`](Self::within) `outer` that are at least `inner` away. Nearer ones are
    /// passed over in whole subtrees.
    ///
    /// # Errors
    ///
    /// As for [`within`](Self::within), for both sets of radii.
    pub fn between(&self, inner: &[f64], outer: &[f64]) -> Result<Neighbors, Error> {
        // The items that are passed over are those strictly within `inner`.
        let (passed, outer) = (Radii { is_strict: true, ..self.radii(inner)? }, self.radii(outer)?);
        let (schedule, measure) = self.prepare(Answers::Independent)?;
        let (passed, limit) = (passed.limits(measure, 0.0), outer.limits(measure, 0.0));
        let listing =
            &|row| Listing::Between { passed: passed(row), limit: limit(row), order: self.order };
        Lister { batch: self, schedule, measure, listing, most: usize::MAX }.of_any_lengths(
            &|row, query| {
                let count = |limit| self.list_length(measure, row, query, limit);
                count(limit(row)).saturating_sub(count(passed(row)))
            },
        )
    }

    fn nearest_up_to(&self, k: usize, radii: Option<&[f64]>) -> Result<Neighbors, Error> {
        let rank = self.rank(k)?;
        let radii = radii.map(|radii| self.radii(radii)).transpose()?;
        let (schedule, measure) = self.prepare(Answers::Independent)?;
        let limit = radii.map(|radii| radii.limits(measure, 0.0));
        let listing = &|row| Listing::Nearest {
            k: rank,
            limit: limit.map_or(Limit::EVERYTHING, |limit| limit(row)),
        };
        let lister = Lister { batch: self, schedule, measure, listing, most: k };
        match limit {
            None => lister.with_lengths(repeat_n(k, self.len)),
            Some(limit) => lister.of_any_lengths(&|row, query| {
                self.list_length(measure, row, query, limit(row)).min(k)
            }),
        }
    }

    pub(super) fn radii<'a>(&self, radii: &'a [f64]) -> Result<Radii<'a>, Error> {
        match radii {
            [all] => check_radius(Item::Query, *all)?,
            each if each.len() == self.len => {
                let items = (self.first..).map(Item::BatchQuery);
                items.zip(each).try_for_each(|(item, &radius)| check_radius(item, radius))?;
            }
            _ => {
                return Err(Error::PerQuery {
                    what: "radii",
                    found: radii.len(),
                    queries: self.len,
                });
            }
        }
        Ok(Radii { radii, is_strict: self.is_strict })
    }
}
