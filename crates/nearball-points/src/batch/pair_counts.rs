//! The number or the weight of the pairs within each of some radii.

use std::borrow::Cow;
use std::ops::Add;

use nearball_engine::Pairing;

use super::weighted::NegativeWeights;
use super::{Batch, WeightedBatch, Weights};
use crate::error::{Error, check_range, try_collect_all};
use crate::memory;

/// Whether a pair counts at every radius that takes it in, or only at the least.
#[derive(Clone, Copy, PartialEq)]
enum Totals {
    Cumulative,
    Binned,
}

/// What the centres of a batch are paired with. `T` is the type of a total.
enum Partner<'a, T> {
    /// Each other, with each pair once.
    Within,
    /// The centres of another index.
    Other(Batch<'a>),
    /// Themselves, as if in a second index. That is each pair twice and each item with itself, so the
    /// walk within the index serves, at half of the cost.
    Mirror { self_pairs: T },
}

/// # Counts of pairs
impl Batch<'_> {
    /// For each of `radii`, in any order, a count that takes in every [pair](Self::pairs) with a gap
    /// within it, and none beyond `1 + delta` times it. One walk serves all radii, and lists nothing.
    ///
    /// # Errors
    ///
    /// [`Error::Delta`], and otherwise as for [`pairs`](Self::pairs).
    pub fn pair_counts(&self, radii: &[f64], other: Option<Batch<'_>>) -> Result<Vec<u64>, Error> {
        self.check_pairing(other)?;
        let partner = match other {
            Some(other) if std::ptr::addr_eq(self.index, other.index) => {
                Partner::Mirror { self_pairs: self.len as u64 }
            }
            other => other.map_or(Partner::Within, Partner::Other),
        };
        self.by_radius(radii, partner, Totals::Cumulative, |pairing, reaches| {
            pairing.counts(reaches, self.delta)
        })
    }

    /// A total for each of `radii`, from a `search` that takes their distinct reaches in order.
    fn by_radius<T: Copy + Add<Output = T>>(
        &self,
        radii: &[f64],
        partner: Partner<'_, T>,
        kind: Totals,
        search: impl FnOnce(&Pairing<'_>, &[f64]) -> Vec<T>,
    ) -> Result<Vec<T>, Error> {
        check_range(0.0, self.delta)?;
        let reaches = try_collect_all(radii.iter().map(|&radius| self.reach(radius)))?;
        let mut distinct = memory::try_collect(reaches.iter().copied())?;
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let other = if let Partner::Other(other) = partner { Some(other) } else { None };
        let mut totals = self.walk(other, |pairing| search(pairing, &distinct))?;
        if let Partner::Mirror { self_pairs } = partner {
            // An item is at a gap of 0 from itself, which only a strict radius of 0 leaves out.
            let first = distinct.partition_point(|&reach| reach < 0.0);
            for (place, total) in totals[first..].iter_mut().enumerate() {
                *total = *total + *total;
                if place == 0 || kind == Totals::Cumulative {
                    *total = *total + self_pairs;
                }
            }
        }
        let total = |&reach: &f64| totals[distinct.partition_point(|&less| less < reach)];
        memory::try_collect(reaches.iter().map(total))
    }
}

/// # Sums over pairs
impl<'a> WeightedBatch<'a> {
    /// The sum of `w·w′` over the pairs that [`Batch::pair_counts`] counts. For an `other` index that
    /// has no weights, give `batch.into()`.
    ///
    /// # Errors
    ///
    /// [`Error::Overflow`] if a sum has no `f64`, those of [`Batch::pair_counts`], and
    /// [those of any weighted batch](WeightedBatch#errors).
    pub fn pair_counts(
        &self,
        radii: &[f64],
        other: Option<WeightedBatch<'_>>,
    ) -> Result<Vec<f64>, Error> {
        if self.weights.is_none() && other.is_none_or(|other| other.weights.is_none()) {
            let counts = self.batch.pair_counts(radii, other.map(|other| other.batch))?;
            return Ok(counts.into_iter().map(|count| count as f64).collect());
        }
        self.pair_sums(radii, other, Totals::Cumulative)
    }

    /// A histogram of the same sums: each pair counts only at the first of the ascending `edges`
    /// that takes it in. Unlike a difference of [`pair_counts`](Self::pair_counts), a light bin keeps
    /// its digits beside a heavy one. The sums are exact at any `delta`.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the edges do not ascend, and otherwise as for
    /// [`pair_counts`](Self::pair_counts).
    pub fn pair_histogram(
        &self,
        edges: &[f64],
        other: Option<WeightedBatch<'_>>,
    ) -> Result<Vec<f64>, Error> {
        if edges.array_windows().any(|[before, edge]| before > edge) {
            return Err(Error::Unsupported("a histogram whose edges do not ascend"));
        }
        let mut sums = self.pair_sums(edges, other, Totals::Binned)?;
        for (sum, [before, edge]) in sums.iter_mut().skip(1).zip(edges.array_windows()) {
            if before == edge {
                *sum = 0.0;
            }
        }
        Ok(sums)
    }

    fn pair_sums(
        &self,
        radii: &[f64],
        other: Option<WeightedBatch<'_>>,
        kind: Totals,
    ) -> Result<Vec<f64>, Error> {
        let delta = self.batch.delta;
        for side in std::iter::once(self).chain(&other) {
            side.check_weights(NegativeWeights::in_a_sum(delta))?;
        }
        self.batch.check_pairing(other.map(|other| other.batch))?;
        let ours = self.weights_or_ones()?;
        let theirs = other.map(|other| other.weights_or_ones()).transpose()?;
        let theirs = theirs.as_deref().unwrap_or(&ours);
        let partner = match other {
            Some(_) if std::ptr::eq(&*ours, theirs) => {
                Partner::Mirror { self_pairs: ours.table.squares() }
            }
            other => other.map_or(Partner::Within, |other| Partner::Other(other.batch)),
        };
        let tables = [&ours.table, &theirs.table];
        let sums = self.batch.by_radius(radii, partner, kind, |pairing, reaches| match kind {
            Totals::Cumulative => pairing.sums(tables, reaches, delta),
            Totals::Binned => pairing.binned_sums(tables, reaches),
        })?;
        if sums.iter().all(|sum| sum.is_finite()) { Ok(sums) } else { Err(Error::Overflow) }
    }

    /// A product of weights needs a table on both sides.
    fn weights_or_ones(&self) -> Result<Cow<'a, Weights>, Error> {
        if let Some(weights) = self.weights {
            return Ok(Cow::Borrowed(weights));
        }
        let ones = memory::try_filled(self.batch.index.len(), 1.0)?;
        self.batch.weights(&ones).map(Cow::Owned)
    }
}
