//! Pairs of an index's items: their counts, their list, and the clusters that they link.

use std::ops::ControlFlow;

use nearball_engine::room::Gather;
use nearball_engine::{DensityClusters, ListGrowth, Pairing, Pairs, Watch, Weights, room};

use super::{Batch, Monitor};
use crate::error::{Error, check_gap, check_range, checked, guarded, no_room};

/// The *gap* between two items is `max(|c − c′| − (r + r′), 0)`, in the batch's metric and the index's
/// box. These calls take a batch of all of an index's `centers`.
///
/// Without `other`, a pair is unordered, and no item pairs with itself. With the centres of an `other`
/// index in the same space, each item here pairs with each item there. A [`Monitor`] sees progress
/// that adds up to the items here.
///
/// ```
/// use nearball_points::PointIndex;
///
/// let line = PointIndex::new(&[[0.0], [1.0], [3.0], [9.0]])?;
/// assert_eq!(line.centers().pair_counts(&[2.0, 1.0, 9.0], None)?, [2, 1, 6]);
/// let close = line.centers().pairs(1.0, None)?;
/// assert_eq!((close.i, close.j, close.distances), (vec![0], vec![1], vec![1.0]));
/// assert_eq!(line.centers().dbscan(2.0, 3)?.labels, [Some(0), Some(0), Some(0), None]);
/// # Ok::<(), nearball_points::Error>(())
/// ```
impl Batch<'_> {
    /// For each of `radii`, in any order, a count that takes in every pair with a gap within it, and
    /// none beyond `1 + delta` times it. One walk serves all radii, and lists nothing.
    pub fn pair_counts(&self, radii: &[f64], other: Option<Batch<'_>>) -> Result<Vec<u64>, Error> {
        // An index against itself has each pair twice, and each item with itself.
        let is_mirror = other.is_some_and(|other| std::ptr::addr_eq(self.index, other.index));
        self.check_pairing(other)?;
        self.by_radius(radii, other.filter(|_| !is_mirror), |pairing, reaches| {
            let counts = pairing.counts(reaches, self.delta).into_iter().zip(reaches);
            let mirrored = |(count, &reach)| {
                if is_mirror && reach >= 0.0 { 2 * count + self.len as u64 } else { count }
            };
            counts.map(mirrored).gather()
        })
    }

    /// A value for each of `radii`, from a `search` that takes their distinct reaches in order.
    pub(super) fn by_radius<T: Copy>(
        &self,
        radii: &[f64],
        other: Option<Batch<'_>>,
        search: impl FnOnce(&Pairing<'_>, &[f64]) -> Vec<T>,
    ) -> Result<Vec<T>, Error> {
        check_range(0.0, self.delta)?;
        let reaches = checked(radii.iter().map(|&radius| self.reach(radius)))?;
        let mut distinct = room::collect(reaches.iter().copied()).map_err(no_room)?;
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let values = self.walk(other, |pairing| search(pairing, &distinct))?;
        let value = |&reach: &f64| values[distinct.partition_point(|&less| less < reach)];
        room::collect(reaches.iter().map(value)).map_err(no_room)
    }

    /// Every pair with a gap within `radius`, in an order that is the same on every run and at any
    /// thread count. A list that is too large for memory is an error.
    pub fn pairs(&self, radius: f64, other: Option<Batch<'_>>) -> Result<Pairs, Error> {
        let mut growth = ListGrowth::among(self.len + other.map_or(0, |other| other.len));
        let counter = Self { delta: 0.0, is_silent: true, ..*self };
        let count = || Ok(counter.pair_counts(&[radius], other)?[0]);
        let mut all = Pairs::default();
        let mut append = |piece: &Pairs| {
            let more = growth.room_for::<(usize, usize, f64), _>(piece.i.len(), count, no_room)?;
            let grown = room::enlarge(&mut all.i, more).and(room::enlarge(&mut all.j, more));
            grown.and(room::enlarge(&mut all.distances, more)).map_err(no_room)?;
            all.i.extend(&piece.i);
            all.j.extend(&piece.j);
            all.distances.extend(&piece.distances);
            Ok(())
        };
        self.try_for_each_pairs(radius, other, &mut append)?;
        Ok(all)
    }

    /// Shows `visit` the [`pairs`](Self::pairs) a piece at a time, on the calling thread, until it
    /// fails. The memory that this takes does not grow with their number.
    pub fn try_for_each_pairs<E: From<Error>>(
        &self,
        radius: f64,
        other: Option<Batch<'_>>,
        mut visit: impl FnMut(&Pairs) -> Result<(), E>,
    ) -> Result<(), E> {
        let (reach, mut outcome) = (self.reach(radius)?, Ok(()));
        self.check_pairing(other)?;
        self.walk(other, |pairing| {
            pairing.list(reach, &mut |piece| {
                outcome = visit(piece);
                if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
        })?;
        outcome
    }

    /// DBSCAN, in memory that is linear in the items.
    ///
    /// An item is a *core* if `min_count` items, itself included, have a gap to it within `radius`.
    /// Cores within `radius` of each other share a cluster, and clusters are numbered by their lowest
    /// core id. Any other item joins the lowest cluster with a core within `radius`, if there is one.
    /// At a `min_count` of 1 the clusters are friends-of-friends groups.
    pub fn dbscan(&self, radius: f64, min_count: usize) -> Result<DensityClusters, Error> {
        self.cluster(radius, min_count as f64, None)
    }

    pub(super) fn cluster(
        &self,
        radius: f64,
        least: f64,
        weights: Option<&Weights>,
    ) -> Result<DensityClusters, Error> {
        if self.is_strict || self.is_without_self {
            return Err(Error::Unsupported("DBSCAN with a strict radius or without self"));
        }
        let reach = self.reach(radius)?;
        self.check_pairing(None)?;
        self.walk(None, |pairing| pairing.dbscan(reach, least, weights))
    }

    /// The greatest gap that `radius` takes in. It is negative if there is none.
    fn reach(&self, radius: f64) -> Result<f64, Error> {
        check_gap(radius).map(|()| if self.is_strict { radius.next_down() } else { radius + 0.0 })
    }

    pub(super) fn check_pairing(&self, other: Option<Batch<'_>>) -> Result<(), Error> {
        let is_whole = |batch: &Batch<'_>| batch.points.is_none() && batch.len == batch.index.len();
        if !(is_whole(self) && other.as_ref().is_none_or(is_whole)) {
            return Err(Error::Unsupported("pairing anything but all the centres of an index"));
        }
        let Some(other) = other else { return Ok(()) };
        if self.is_without_self || other.is_without_self {
            return Err(Error::Unsupported("leaving out self between two indexes"));
        }
        let metric = |batch: &Batch<'_>| (batch.arcs.is_some(), batch.metric.unwrap_or_default());
        let aspects = [
            ("metric", metric(self) == metric(&other)),
            ("dimension", self.width() == other.width()),
            ("sphere radius", self.arcs == other.arcs),
            ("periodic box", self.index.periods() == other.index.periods()),
        ];
        aspects
            .into_iter()
            .find(|(_, is_same)| !is_same)
            .map_or(Ok(()), |(what, _)| Err(Error::Mismatch(what)))
    }

    /// Runs `search` on the pairs of indexes that have been checked.
    fn walk<T>(
        &self,
        other: Option<Batch<'_>>,
        search: impl FnOnce(&Pairing<'_>) -> T,
    ) -> Result<T, Error> {
        let other = other.map(|other| other.index);
        let measure =
            self.measure(self.index.has_radii() || other.is_some_and(|other| other.has_radii()))?;
        let watch = Watch {
            goes_on: &|| !self.monitor.is_some_and(Monitor::is_cancelled),
            report: &|done, work| {
                self.monitor
                    .inspect(|monitor| monitor.add(if self.is_silent { 0 } else { done }, work));
            },
        };
        let pairing =
            self.index.pairing(measure, other, watch).ok_or(Error::Mismatch("dimension"))?;
        let found = guarded(|| Ok(search(&pairing)))?;
        self.monitor.map_or(Ok(()), Monitor::check).map(|()| found)
    }
}
