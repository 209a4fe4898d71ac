//! A batch in which each item counts as its weight.
//!
//! Every verb that takes weights is implemented once, on [`WeightedBatch`], in the file of its kind.
//! The method of the same name on [`Batch`] calls it without weights, and converts the types. This
//! file has all that differs between the two: how k is checked, and how a query leaves itself out.
//! With weights, its search sees a table without its own weight. Without them, it searches for one rank
//! more, takes one off a count, and names another item at distance 0 if the search has named its own.

use std::sync::Arc;

use nearball_engine::{Measure, WeightsView};

use super::searchable::ViewOptions;
use super::{Batch, Weights};
use crate::error::{Error, check_eps, try_collect_all};

/// A [`Batch`] in which an item of weight w counts as w copies of itself. Set the options first.
///
/// Whole weights whose total is under 2⁵³ give exactly the distances and sums of repeated items.
/// Otherwise an answer is right for some `k` within 10⁻¹² of the one asked, however unequal the
/// weights are, and a sum is right to 10⁻¹² of its terms' magnitudes. Leaving out self leaves out
/// the item's whole weight. Only exact sums within a radius take negative weights.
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
///
/// # Errors
///
/// Beside [the errors of any batch](Batch#errors), each call gives [`Error::ForeignWeights`] for the
/// weights of another index, and [`Error::NegativeWeight`] where those have no meaning.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct WeightedBatch<'a> {
    pub(super) batch: Batch<'a>,
    /// None if every item weighs 1, which needs no table.
    pub(super) weights: Option<&'a Weights>,
}

impl<'a> Batch<'a> {
    /// Has each item count as its weight. The [`weights`](Self::weights) are those of this index.
    pub fn weighted(self, weights: &'a Weights) -> WeightedBatch<'a> {
        WeightedBatch { batch: self, weights: Some(weights) }
    }
}

/// Every item weighs 1, for code that serves calls with weights and without. The answers, the errors
/// and the speed are those of the plain batch, and the rank of a k-th query is rounded up.
impl<'a> From<Batch<'a>> for WeightedBatch<'a> {
    fn from(batch: Batch<'a>) -> Self {
        Self { batch, weights: None }
    }
}

impl WeightedBatch<'_> {
    /// Runs `search` on the items as the query in `row` sees them.
    #[inline]
    pub(super) fn search<T>(
        &self,
        measure: Measure,
        row: usize,
        search: impl FnOnce(ViewOptions<'_>) -> T,
    ) -> T {
        let Some(weights) = self.weights else { return search(measure.into()) };
        let kept = self.weights_without(weights, self.batch.own_id(row));
        search(ViewOptions { weights: Some(&kept), ..measure.into() })
    }

    /// The number of items at distance 0 that each search finds and its answer must leave out. With
    /// weights there are none, because [`Self::search`] takes away the weight of a query's own item.
    pub(super) fn skipped(&self) -> usize {
        usize::from(self.batch.is_without_self && self.weights.is_none())
    }

    /// Checks `k` and ε, and gives the rank or the weight that a search has to reach.
    pub(super) fn target(&self, k: f64) -> Result<f64, Error> {
        let Some(weights) = self.weights else {
            return Ok(self.batch.rank(k.ceil() as usize)? as f64);
        };
        self.check_weights(NegativeWeights::Refused)?;
        // If queries leave themselves out, that of the heaviest item is left with the least weight.
        let without = weights.heaviest.filter(|_| self.batch.is_without_self);
        self.check_reaches(weights, k, without)?;
        check_eps(self.batch.eps).map(|()| k)
    }

    /// Checks that `k` is above 0, and that the weights reach it `without` that of one item.
    pub(super) fn check_reaches(
        &self,
        weights: &Weights,
        k: f64,
        without: Option<usize>,
    ) -> Result<(), Error> {
        let kept = self.weights_without(weights, without);
        if k > 0.0 && kept.reaches(k) {
            Ok(())
        } else {
            Err(Error::WeightRank { k, total: kept.total(), without })
        }
    }

    /// [`Self::target`] for each of `ks`. The weights and ε are checked even if there are none.
    pub(super) fn targets(&self, ks: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_weights(NegativeWeights::Refused)?;
        check_eps(self.batch.eps)?;
        try_collect_all(ks.iter().map(|&k| self.target(k)))
    }

    /// Checks that the weights, if there are any, belong to this index and suit the call.
    pub(super) fn check_weights(&self, negatives: NegativeWeights) -> Result<(), Error> {
        let Some(weights) = self.weights else { return Ok(()) };
        if !Arc::ptr_eq(&weights.index, self.batch.index.identity()) {
            return Err(Error::ForeignWeights);
        }
        match (weights.first_negative, negatives) {
            (Some(id), NegativeWeights::Refused) => Err(Error::NegativeWeight(id)),
            _ => Ok(()),
        }
    }

    fn weights_without<'w>(&self, weights: &'w Weights, id: Option<usize>) -> WeightsView<'w> {
        let table = &weights.table;
        id.map_or_else(|| table.all(), |id| table.without(self.batch.index.position(id)))
    }
}

/// Whether a call has a meaning for negative weights.
#[derive(Clone, Copy)]
pub(super) enum NegativeWeights {
    Allowed,
    Refused,
}

impl NegativeWeights {
    /// An approximate sum promises a value between two exact ones, which needs them to ascend.
    pub(super) fn in_a_sum(delta: f64) -> Self {
        if delta > 0.0 { Self::Refused } else { Self::Allowed }
    }
}
