//! A batch's counts and lists.

use std::iter::once;

use nearball_engine::{Neighbor, neighbor};

use super::Batch;
use super::route::{Route, allocate, check_room};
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
            items.map(|(&id, &distance)| neighbor(id, distance))
        })
    }
}

/// The list of the query in a row, its own item included.
type List<'a> = dyn Fn(usize, &[f64]) -> Vec<Neighbor> + Sync + 'a;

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
        let (route, measure) = self.prepare()?;
        let lengths = route.survey(self.monitor, &|row, query| {
            let count = |radii: Radii<'_>| {
                radii.of(row).map_or(0, |reach| {
                    self.index.count(measure, query, reach, 0.0) - self.skipped()
                })
            };
            count(outer).saturating_sub(count(passed))
        })?;
        self.gather(&route, &lengths, &|row, query| {
            let from = passed.of(row).map_or(0.0, f64::next_up);
            self.index.between(measure, query, [from, outer.of(row).unwrap_or(0.0)])
        })
    }

    fn nearest_up_to(&self, k: usize, radii: Option<&[f64]>) -> Result<Neighbors, Error> {
        let rank = self.rank(k)?;
        let radii = radii.map(|radii| self.radii(radii)).transpose()?;
        let (route, measure) = self.prepare()?;
        let lengths = match radii {
            None => vec![k; self.len],
            Some(radii) => route.survey(self.monitor, &|row, query| match radii.of(row) {
                None => 0,
                // A count to a wide radius would cost far more than a short list.
                Some(reach) if self.index.kth(measure, query, rank, 0.0).distance <= reach => k,
                Some(reach) => self.index.count(measure, query, reach, 0.0) - self.skipped(),
            })?,
        };
        self.gather(&route, &lengths, &|row, query| {
            let reach = radii.and_then(|radii| radii.of(row)).unwrap_or(f64::MAX);
            self.index.nearest(measure, query, rank, reach)
        })
    }

    /// Lays out lists of these lengths, so that a result too large for memory is refused before any
    /// listing, and fills each from `list`.
    fn gather(
        &self,
        route: &Route,
        lengths: &[usize],
        list: &List<'_>,
    ) -> Result<Neighbors, Error> {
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
            let list = if ids.is_empty() { Vec::new() } else { list(row, query) };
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
