//! A batch's counts and lists.

use std::iter::repeat_n;

use nearball_engine::{Limit, Listing, Measure};

use super::Batch;
use super::lists::{Lister, Neighbors};
use super::route::Queries;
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

impl Batch<'_> {
    /// For each query a count that takes in every item within its radius, and none beyond
    /// `1 + delta` times that. `radii` has one for all, or one for each query.
    pub fn count(&self, radii: &[f64]) -> Result<Vec<usize>, Error> {
        let radii = self.radii(radii)?;
        check_range(0.0, self.delta)?;
        let (route, measure) = self.prepare(Queries::Apart)?;
        let limit = radii.limits(measure, self.delta);
        route.table(1, self.monitor, &|row, query, counts| {
            counts[0] = self.count_one(measure, query, limit(row))
        })
    }

    /// A query's own item is at distance 0, so it is in every count that has any.
    fn count_one(&self, measure: Measure, query: &[f64], limit: Limit) -> usize {
        (self.index.count(measure.into(), query, limit) as usize).saturating_sub(self.skipped())
    }

    /// The `k` nearest items to each query. Where several tie for the last places, the same ones are
    /// chosen on every run. Lists are always exact.
    pub fn nearest(&self, k: usize) -> Result<Neighbors, Error> {
        self.nearest_up_to(k, None)
    }

    /// [`nearest`](Self::nearest), without the items that are not [`within`](Self::within) `radii`.
    pub fn nearest_within(&self, k: usize, radii: &[f64]) -> Result<Neighbors, Error> {
        self.nearest_up_to(k, Some(radii))
    }

    /// Every item within each query's radius. `radii` has one for all, or one for each query.
    pub fn within(&self, radii: &[f64]) -> Result<Neighbors, Error> {
        self.between(&[0.0], radii)
    }

    /// The items [`within`](Self::within) `outer` that are at least `inner` away. Nearer ones are
    /// passed over in whole subtrees.
    pub fn between(&self, inner: &[f64], outer: &[f64]) -> Result<Neighbors, Error> {
        // The items that are passed over are those strictly within `inner`.
        let (passed, outer) = (Radii { is_strict: true, ..self.radii(inner)? }, self.radii(outer)?);
        let (route, measure) = self.prepare(Queries::Apart)?;
        let (passed, limit) = (passed.limits(measure, 0.0), outer.limits(measure, 0.0));
        let listing =
            &|row| Listing::Between { passed: passed(row), limit: limit(row), order: self.order };
        Lister { batch: self, route, measure, listing, most: usize::MAX }.unknown(&|row, query| {
            let count = |limit| self.count_one(measure, query, limit);
            count(limit(row)).saturating_sub(count(passed(row)))
        })
    }

    fn nearest_up_to(&self, k: usize, radii: Option<&[f64]>) -> Result<Neighbors, Error> {
        let rank = self.rank(k)?;
        let radii = radii.map(|radii| self.radii(radii)).transpose()?;
        let (route, measure) = self.prepare(Queries::Apart)?;
        let limit = radii.map(|radii| radii.limits(measure, 0.0));
        let listing = &|row| Listing::Nearest {
            k: rank,
            limit: limit.map_or(Limit::EVERYTHING, |limit| limit(row)),
        };
        let lister = Lister { batch: self, route, measure, listing, most: k };
        match limit {
            None => lister.known(repeat_n(k, self.len)),
            Some(limit) => {
                lister.unknown(&|row, query| self.count_one(measure, query, limit(row)).min(k))
            }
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
