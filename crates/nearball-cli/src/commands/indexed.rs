//! The fast index with the weights that the data may have, and the calls that take either.

use std::borrow::Cow;

use anyhow::{Result, bail};
use nearball::{Batch, DensityClusters, Error, Hit, Weights};
use nearball_dynamic::Index;
use nearball_engine::room::{self, Gather};

use super::rows::RowNumbers;
use crate::output::Field;

pub(super) struct Indexed {
    pub(super) index: Index,
    pub(super) weights: Option<Weights>,
    pub(super) rows: RowNumbers,
}

/// Without weights, each `k` has been checked to be whole.
impl Indexed {
    pub(super) fn kth_nearest(&self, batch: Batch<'_>, k: f64) -> Result<Vec<Hit>> {
        self.in_rows(match &self.weights {
            Some(weights) => batch.weighted(weights).kth_nearest(k),
            None => batch.kth_nearest(k as usize),
        })
    }

    pub(super) fn kth_distances(&self, batch: Batch<'_>, ks: &[f64]) -> Result<Vec<f64>> {
        self.in_rows(match &self.weights {
            Some(weights) => batch.weighted(weights).kth_distances(ks),
            None => batch.kth_distances(&ks.iter().map(|&k| k as usize).collect::<Vec<_>>()),
        })
    }

    pub(super) fn mean_distance(&self, batch: Batch<'_>, k: f64, power: f64) -> Result<Vec<f64>> {
        self.in_rows(match &self.weights {
            Some(weights) => batch.weighted(weights).mean_distance(k, power),
            None => batch.mean_distance(k, power),
        })
    }

    pub(super) fn count(&self, batch: Batch<'_>, radii: &[f64]) -> Result<Vec<Field>> {
        self.in_rows(match &self.weights {
            Some(weights) => batch.weighted(weights).count(radii).map(fields(Field::Real)),
            None => batch.count(radii).map(fields(Field::Whole)),
        })
    }

    /// Sums if either set has weights, and else counts.
    pub(super) fn pair_counts(
        &self,
        batch: Batch<'_>,
        radii: &[f64],
        other: Option<&Self>,
    ) -> Result<Vec<Field>> {
        let second = other.map(|other| other.index.centers());
        if self.weights.is_none() && other.is_none_or(|other| other.weights.is_none()) {
            return Ok(batch.pair_counts(radii, second).map(fields(Field::Count))?);
        }
        let (ours, theirs) =
            (self.weights_or_ones()?, other.map(Self::weights_or_ones).transpose()?);
        // Each set is checked alone first, so that an error has the rows of its own file.
        self.in_rows(batch.weighted(&ours).pair_counts(&[], None))?;
        let second = second.zip(theirs.as_deref()).map(|(batch, weights)| batch.weighted(weights));
        let sums = batch.weighted(&ours).pair_counts(radii, second).map(fields(Field::Real));
        other.unwrap_or(self).in_rows(sums)
    }

    pub(super) fn dbscan(
        &self,
        batch: Batch<'_>,
        radius: f64,
        least: f64,
    ) -> Result<DensityClusters> {
        self.in_rows(match &self.weights {
            Some(weights) => batch.weighted(weights).dbscan(radius, least),
            None => batch.dbscan(radius, least as usize),
        })
    }

    fn weights_or_ones(&self) -> Result<Cow<'_, Weights>> {
        Ok(match &self.weights {
            Some(weights) => Cow::Borrowed(weights),
            None => Cow::Owned(self.index.centers().weights(&room::repeat(1.0, self.index.len()))?),
        })
    }

    /// Gives the ids in an error the numbers of their rows in the file.
    fn in_rows<T>(&self, outcome: Result<T, Error>) -> Result<T> {
        match outcome {
            Err(Error::NegativeWeight(id)) => bail!(Error::NegativeWeight(self.rows.of(id))),
            Err(Error::WeightRank { k, total, without }) => {
                bail!(Error::WeightRank { k, total, without: without.map(|id| self.rows.of(id)) })
            }
            outcome => Ok(outcome?),
        }
    }
}

fn fields<T>(field: fn(T) -> Field) -> impl Fn(Vec<T>) -> Vec<Field> {
    move |values| values.into_iter().map(field).gather()
}
