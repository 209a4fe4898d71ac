//! [`Neighborhood`]: the items that a sum or a covariance takes in, and its checks.

use nearball_engine::Reach;

use super::WeightedBatch;
use super::weighted::NegativeWeights;
use crate::error::Error;

/// The items around each query that a [sum](super::Batch::sum) or a covariance takes in. Each variant has one
/// number for all queries, or one for each.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Neighborhood<'a> {
    /// The k nearest items, or with weights the nearest k of weight. The kernel's width is the k-th distance.
    /// The items at exactly that distance share what is left of k, in proportion to their weights, so no result
    /// depends on the order of the items. k need not be whole.
    Nearest(&'a [f64]),
    /// The items within a radius, which is the kernel's width.
    Within(&'a [f64]),
}

impl Neighborhood<'_> {
    /// The reach of the query in `row`.
    pub(super) fn reach(self, row: usize) -> Reach {
        let of_row = |numbers: &[f64]| if let [all] = *numbers { all } else { numbers[row] };
        match self {
            Self::Nearest(ks) => Reach::Nearest(of_row(ks)),
            Self::Within(radii) => Reach::Radius(of_row(radii)),
        }
    }
}

impl WeightedBatch<'_> {
    /// Checks a neighbourhood and the weights. Negative ones have a meaning at most within a radius.
    pub(super) fn check_neighborhood(
        &self,
        neighborhood: Neighborhood<'_>,
        negatives: NegativeWeights,
    ) -> Result<(), Error> {
        let ks = match neighborhood {
            Neighborhood::Within(radii) => {
                return self.batch.radii(radii).and(self.check_weights(negatives));
            }
            Neighborhood::Nearest(ks) => ks,
        };
        if ks.len() != 1 && ks.len() != self.batch.len {
            return Err(Error::PerQuery {
                what: "ranks",
                found: ks.len(),
                queries: self.batch.len,
            });
        }
        self.check_weights(NegativeWeights::Refused)?;
        let most = self.batch.index.len().saturating_sub(self.skipped());
        ks.iter().enumerate().try_for_each(|(row, &k)| match self.weights {
            // One k for all queries has to suit the one that leaves out the most weight.
            Some(_) if ks.len() == 1 => self.target(k).map(drop),
            Some(weights) => self.check_reaches(weights, k, self.batch.own_id(row)),
            None if 0.0 < k && k <= most as f64 => Ok(()),
            None => Err(Error::NeighborhoodRank { k, most }),
        })
    }

    /// The neighbourhood of the query in `row`, as the engine takes it.
    pub(super) fn neighborhood_of(
        &self,
        neighborhood: Neighborhood<'_>,
        row: usize,
    ) -> nearball_engine::Neighborhood {
        let own = self.batch.own_id(row).map(|id| self.batch.index.position(id));
        nearball_engine::Neighborhood { reach: neighborhood.reach(row), own }
    }
}
