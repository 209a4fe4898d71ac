//! A batch's counts and lists.

use std::iter::once;

use super::Batch;
use super::route::{allocate, check_room};
use crate::answer::Neighbor;
use crate::error::{Error, Item, check_radius, check_range};

/// A list for each query, end to end. Each is ordered by distance and then by id.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbors {
    /// The list of query `i` is at `offsets[i]..offsets[i + 1]`.
    pub offsets: Vec<usize>,
    /// The items' positions in the input.
    pub ids: Vec<usize>,
    /// Their distances from the query.
    pub distances: Vec<f64>,
}

impl Neighbors {
    /// Each query's list.
    pub fn lists(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = Neighbor>> {
        self.offsets.array_windows().map(|&[start, end]| {
            let items =
                self.ids.iter().zip(&self.distances).skip(start).take(end.saturating_sub(start));
            items.map(|(&id, &distance)| Neighbor { id, distance })
        })
    }
}

/// One radius, or one for each query.
#[derive(Clone, Copy)]
struct Radii<'a> {
    radii: &'a [f64],
    is_strict: bool,
}

impl Radii<'_> {
    /// The greatest distance that the query in `row` takes in, if there is one.
    fn of(self, row: usize) -> Option<f64> {
        let radius = if let [all] = self.radii { *all } else { self.radii[row] };
        Some(if self.is_strict { radius.next_down() } else { radius }).filter(|&reach| reach >= 0.0)
    }
}

impl Batch<'_> {
    /// For each query a count that takes in every item within its radius, and none beyond
    /// `1 + delta` times that. `radii` has one for all, or one for each query.
    pub fn count(&self, radii: &[f64]) -> Result<Vec<usize>, Error> {
        let radii = self.radii(radii)?;
        check_range(0.0, self.delta)?;
        let (route, measure) = self.prepare()?;
        route.table(1, self.monitor, &|row, query, counts| {
            let count =
                |radius| self.index.count(measure, query, radius, self.delta) - self.skipped();
            counts[0] = radii.of(row).map_or(0, count);
        })
    }

    /// The `k` nearest items to each query. Where several tie for the last places, the same ones are
    /// chosen on every run. Lists are always exact.
    pub fn nearest(&self, k: usize) -> Result<Neighbors, Error> {
        self.list(Some(k), None)
    }

    /// Every item within each query's radius. `radii` has one for all, or one for each query.
    pub fn within(&self, radii: &[f64]) -> Result<Neighbors, Error> {
        self.list(None, Some(radii))
    }

    /// [`nearest`](Self::nearest), without the items that are not [`within`](Self::within) `radii`.
    pub fn nearest_within(&self, k: usize, radii: &[f64]) -> Result<Neighbors, Error> {
        self.list(Some(k), Some(radii))
    }

    /// Finds the lengths first, so that a result too large for memory is refused before any listing.
    fn list(&self, k: Option<usize>, radii: Option<&[f64]>) -> Result<Neighbors, Error> {
        let rank = k.map(|k| self.rank(k)).transpose()?;
        let radii = radii.map(|radii| self.radii(radii)).transpose()?;
        let (route, measure) = self.prepare()?;
        let most = k.unwrap_or(usize::MAX);
        let lengths = match radii {
            None => vec![most; self.len],
            Some(radii) => route.survey(self.monitor, &|row, query| {
                let length = |radius| match rank {
                    // A count to a wide radius would cost far more than a short list.
                    Some(rank) if self.index.kth(measure, query, rank, 0.0).distance <= radius => {
                        most
                    }
                    _ => self.index.count(measure, query, radius, 0.0) - self.skipped(),
                };
                radii.of(row).map_or(0, length)
            })?,
        };
        let ends = lengths.iter().scan(0_usize, |end, &length| {
            *end = end.saturating_add(length);
            Some(*end)
        });
        let offsets: Vec<_> = once(0).chain(ends).collect();
        let total = offsets[self.len];
        check_room::<Neighbor>(total)?;
        let (mut ids, mut distances) = (allocate(total)?, allocate(total)?);

        let (mut ids_left, mut distances_left) = (&mut ids[..], &mut distances[..]);
        let slots = lengths.iter().map(|&length| {
            let ids = ids_left.split_off_mut(..length).unwrap_or_default();
            (ids, distances_left.split_off_mut(..length).unwrap_or_default())
        });
        route.run(slots, self.monitor, &|row, query, (ids, distances)| {
            let Some(radius) = radii.map_or(Some(f64::MAX), |radii| radii.of(row)) else { return };
            let list = self.index.list(measure, query, rank, radius);
            let kept = list.iter().filter(|item| Some(item.id) != self.own(row));
            for ((id, distance), item) in ids.iter_mut().zip(distances).zip(kept) {
                (*id, *distance) = (item.id, item.distance);
            }
        })?;
        Ok(Neighbors { offsets, ids, distances })
    }

    fn radii<'a>(&self, radii: &'a [f64]) -> Result<Radii<'a>, Error> {
        match radii {
            [all] => check_radius(Item::Query, *all)?,
            each if each.len() == self.len => {
                let items = (self.first..).map(Item::BatchQuery);
                items.zip(each).try_for_each(|(item, &radius)| check_radius(item, radius))?;
            }
            _ => return Err(Error::Radii { radii: radii.len(), queries: self.len }),
        }
        Ok(Radii { radii, is_strict: self.is_strict })
    }
}
