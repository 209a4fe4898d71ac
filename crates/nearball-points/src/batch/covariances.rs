//! A batch's covariances.

use super::schedule::Answers;
use super::weighted::NegativeWeights;
use super::{Batch, Neighborhood, WeightedBatch};
use crate::error::Error;
use crate::memory;

/// The distribution of the centres in each query's neighbourhood, from [`Batch::covariance`]. Where a
/// neighbourhood is empty, its count is 0 and the rest is NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Covariances {
    /// The number or the weight of the centres, for each query.
    pub counts: Vec<f64>,
    /// Their mean: d numbers for each query. In a periodic box, it is that of the images nearest to the query.
    pub means: Vec<f64>,
    /// Their covariance matrix, divided by the count: d × d numbers for each query.
    pub covariances: Vec<f64>,
}

/// # Covariances
impl Batch<'_> {
    /// For each query the count, the mean and the covariance of the centres in its neighbourhood, which give
    /// the normals and the shapes of a point cloud. It opens only the subtrees at the neighbourhood's edge, and
    /// coordinates far from 0 lose no digits. The first call adds a small table to the index.
    ///
    /// ```
    /// use nearball_points::{Neighborhood, PointIndex};
    ///
    /// let scan = PointIndex::new(&[[1e9, 0.0], [1e9 + 2.0, 4.0], [0.0, 0.0]])?;
    /// let found = scan.queries(&[[1e9, 0.0]]).covariance(Neighborhood::Within(&[5.0]))?;
    /// assert_eq!((found.counts, found.means), (vec![2.0], vec![1e9 + 1.0, 2.0]));
    /// assert_eq!(found.covariances, [1.0, 2.0, 2.0, 4.0]);
    /// # Ok::<(), nearball_points::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] on a sphere or with a [`kernel`](Self::kernel) that is not flat, the errors of
    /// [`sum`](Self::sum) for a bad neighbourhood, and [those of any batch](Batch#errors).
    pub fn covariance(&self, neighborhood: Neighborhood<'_>) -> Result<Covariances, Error> {
        WeightedBatch::from(*self).covariance(neighborhood)
    }
}

/// # Covariances
impl WeightedBatch<'_> {
    /// [`Batch::covariance`], with each centre counted by its weight.
    ///
    /// # Errors
    ///
    /// As for [`Batch::covariance`] and [`sum`](Self::sum).
    pub fn covariance(&self, neighborhood: Neighborhood<'_>) -> Result<Covariances, Error> {
        let Batch { index, arcs, kernel, monitor, .. } = self.batch;
        if arcs.is_some() {
            return Err(Error::Unsupported("a covariance on a sphere"));
        }
        if kernel != Default::default() {
            return Err(Error::Unsupported("a covariance with a kernel that is not flat"));
        }
        self.check_neighborhood(neighborhood, NegativeWeights::Refused)?;
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        let (dimension, len) = (index.dimension(), self.batch.len);
        let width = 1 + dimension + dimension * dimension;
        let table = schedule.table(width, monitor, &|row, query, numbers| {
            let neighborhood = self.neighborhood_of(neighborhood, row);
            self.search(measure, row, |view| index.spread(view, query, neighborhood, numbers));
        })?;
        let mut found = Covariances {
            counts: memory::try_with_capacity(len)?,
            means: memory::try_with_capacity(len * dimension)?,
            covariances: memory::try_with_capacity(len * dimension * dimension)?,
        };
        for row in table.chunks_exact(width) {
            if row[0] > 0.0 && !row.iter().all(|number| number.is_finite()) {
                return Err(Error::Overflow);
            }
            found.counts.push(row[0]);
            found.means.extend(&row[1..=dimension]);
            found.covariances.extend(&row[dimension + 1..]);
        }
        Ok(found)
    }
}
