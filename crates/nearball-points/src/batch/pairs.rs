//! Pairs of an index's items: their list, the clusters that they link, and the checks of any pairing.

use std::ops::ControlFlow;

use nearball_engine::{DensityClusters, ListGrowth, Pairing, Pairs, Watch, append_pairs};

use super::weighted::NegativeWeights;
use super::{Batch, Monitor, WeightedBatch};
use crate::error::{Error, catch_refusal, check_gap, check_reach, out_of_memory};
use crate::memory;

/// # Clusters
impl WeightedBatch<'_> {
    /// [`Batch::dbscan`], where a core has a weight of `min_count` within `radius`. As in
    /// scikit-learn, an item of weight 0 may be a core by the weight around it.
    ///
    /// # Errors
    ///
    /// [`Error::MinWeight`] if `min_count` is negative or not finite, those of [`Batch::dbscan`], and
    /// [those of any weighted batch](WeightedBatch#errors).
    pub fn dbscan(&self, radius: f64, min_count: f64) -> Result<DensityClusters, Error> {
        let (batch, table) = (self.batch, self.weights.map(|weights| &weights.table));
        check_reach(min_count).map_err(Error::MinWeight)?;
        self.check_weights(NegativeWeights::Refused)?;
        if batch.is_strict || batch.is_without_self {
            return Err(Error::Unsupported("DBSCAN with a strict radius or without self"));
        }
        let reach = batch.reach(radius)?;
        batch.check_pairing(None)?;
        batch.walk(None, |pairing| pairing.dbscan(reach, min_count, table))
    }
}

/// # Lists of pairs, and clusters
impl Batch<'_> {
    /// Every pair with a gap within `radius`, in an order that is the same on every run and at any
    /// thread count.
    ///
    /// The *gap* between two items is `max(|c − c′| − (r + r′), 0)`, in the batch's metric and the
    /// index's box. All calls on pairs take a batch of all of an index's `centers`. Without `other`, a
    /// pair is unordered, and no item pairs with itself. With the centres of an `other` index in the
    /// same space, each item here pairs with each item there. A [`Monitor`] sees progress that adds
    /// up to the items here.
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
    ///
    /// # Errors
    ///
    /// [`Error::PairRadius`] for a radius that is negative or not finite, [`Error::Unsupported`] for a
    /// batch of anything but all the centres, [`Error::Mismatch`] if `other` is in another space, and
    /// [those of any batch](Batch#errors).
    pub fn pairs(&self, radius: f64, other: Option<Batch<'_>>) -> Result<Pairs, Error> {
        let mut growth = ListGrowth::among(self.len + other.map_or(0, |other| other.len));
        let counter = Self { delta: 0.0, is_first_pass: true, ..*self };
        let count = || Ok(counter.pair_counts(&[radius], other)?[0]);
        let mut all = Pairs::default();
        let mut append = |pieces: &[Pairs]| -> Result<(), Error> {
            let found = pieces.iter().map(|piece| piece.i.len()).sum();
            let more = growth.room_for::<(usize, usize, f64), _>(found, count, out_of_memory)?;
            memory::try_reserve(&mut all.i, more)?;
            memory::try_reserve(&mut all.j, more)?;
            memory::try_reserve(&mut all.distances, more)?;
            append_pairs(&mut all, pieces);
            Ok(())
        };
        self.list_pairs(radius, other, &mut append)?;
        Ok(all)
    }

    /// Shows `visit` the [`pairs`](Self::pairs) a piece at a time, on the calling thread, until it
    /// fails. The memory that this takes does not grow with their number.
    ///
    /// # Errors
    ///
    /// The first error of `visit`, and otherwise as for [`pairs`](Self::pairs).
    pub fn try_for_each_pairs<E: From<Error>>(
        &self,
        radius: f64,
        other: Option<Batch<'_>>,
        mut visit: impl FnMut(&Pairs) -> Result<(), E>,
    ) -> Result<(), E> {
        self.list_pairs(radius, other, &mut |pieces| {
            pieces.iter().filter(|piece| !piece.i.is_empty()).try_for_each(&mut visit)
        })
    }

    /// Shows `visit` the pieces that the threads have found in each round.
    fn list_pairs<E: From<Error>>(
        &self,
        radius: f64,
        other: Option<Batch<'_>>,
        visit: &mut dyn FnMut(&[Pairs]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (reach, mut outcome) = (self.reach(radius)?, Ok(()));
        self.check_pairing(other)?;
        self.walk(other, |pairing| {
            pairing.list(reach, &mut |pieces| {
                outcome = visit(pieces);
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
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] for a batch that is strict or without self, and otherwise as for
    /// [`pairs`](Self::pairs).
    pub fn dbscan(&self, radius: f64, min_count: usize) -> Result<DensityClusters, Error> {
        WeightedBatch::from(*self).dbscan(radius, min_count as f64)
    }

    /// Checks `radius`, and gives its *reach*: the greatest gap that it takes in, or a negative number for a
    /// strict radius of 0.
    pub(super) fn reach(&self, radius: f64) -> Result<f64, Error> {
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

    /// Runs `search` on the pairs within this index, or with `other`. [`Self::check_pairing`] has passed.
    pub(super) fn walk<T>(
        &self,
        other: Option<Batch<'_>>,
        search: impl FnOnce(&Pairing<'_>) -> T,
    ) -> Result<T, Error> {
        let other = other.map(|other| other.index);
        let measure =
            self.measure(self.index.has_radii() || other.is_some_and(|other| other.has_radii()))?;
        let watch = Watch {
            should_continue: &|| !self.monitor.is_some_and(Monitor::is_cancelled),
            report: &|done, work| {
                self.monitor.inspect(|monitor| {
                    monitor.add(if self.is_first_pass { 0 } else { done }, work)
                });
            },
        };
        let pairing =
            self.index.pairing(measure, other, watch).ok_or(Error::Mismatch("dimension"))?;
        let found = catch_refusal(|| Ok(search(&pairing)))?;
        self.monitor.map_or(Ok(()), Monitor::check).map(|()| found)
    }
}
