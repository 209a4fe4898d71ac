//! Quorum clustering of balls (Lemma 5.6), from which a diagram takes its anchors.
//!
//! The centres are clustered as points, ℓ at a time. Each cluster then grows until it covers its
//! member balls and meets k balls, and the clusters are sorted by radius. Beyond the clustering of
//! the points, this costs one exact k-th query for each cluster and one pass over the balls.
//!
//! The factor 6 for disjoint balls arises as follows. Let `B`, of radius `r`, be the smallest ball
//! that covers ℓ of the remaining balls and meets k balls. The first cluster of points that takes a
//! centre from inside `B` has a radius of at most `2r`. Its member balls lie within `6r` of its
//! centre (Lemma 5.3), and k balls lie within `4r` (Observation 2.2). So its grown radius is at
//! most `6r`, and after the sort the next cluster is no larger.

use nearball_points::memory;
use nearball_points::{Cluster, Error, Step};

use crate::index::BallIndex;

/// The share by which a cluster's radius is padded, to cover the rounding errors of the distances
/// that gave it. It is 4.5 times `f64::EPSILON`.
const ROUNDING: f64 = 1e-15;

impl<const D: usize> BallIndex<D> {
    /// Splits the balls into clusters of `ℓ = k − 3^D`, for `2·3^D < k ≤ n`.
    ///
    /// Each cluster wholly covers its members and meets at least `k` balls of the whole set. The
    /// full clusters come in order of radius. Any balls left over make a last, short cluster. If
    /// the balls are disjoint, a full cluster's radius is at most 6 times that of the smallest ball
    /// that meets `k` balls and covers ℓ of the balls that no earlier cluster took.
    ///
    /// # Errors
    ///
    /// - [`Error::ClusterRank`] if `k ≤ 2·3^D`, and [`Error::Rank`] if `k` is above the number of
    ///   balls.
    /// - [`Error::Periodic`] if the index is periodic.
    /// - [`Error::Memory`] if the clustering does not fit.
    pub fn quorum_clusters(&self, k: usize) -> Result<Vec<Cluster<D>>, Error> {
        // The packing constant: at most this number of disjoint balls can meet a given ball while
        // each is at least as large as that ball (Lemma 2.6).
        let packing = 3_usize.pow(D as u32);
        if k <= 2 * packing {
            return Err(Error::ClusterRank { k, least: 2 * packing + 1 });
        }
        if k > self.len() {
            return Err(Error::Rank { k, n: self.len() });
        }
        let size = k - packing;
        let mut clusters = self.points().quorum_clusters(size)?;
        self.grow_clusters(&mut clusters, k)?;
        // The sort allocates a key and a position for each cluster.
        memory::check_available(clusters.len() * size_of::<(u64, usize)>())?;
        // Radii are not negative, so their bits sort as they do. With integer keys, one compiled
        // sort serves every dimension.
        clusters[..self.len() / size].sort_by_cached_key(|cluster| cluster.radius.to_bits());
        Ok(clusters)
    }

    /// Gives each cluster the least radius at which it covers its member balls and meets `k` balls.
    fn grow_clusters(&self, clusters: &mut [Cluster<D>], k: usize) -> Result<(), Error> {
        let mut centers = memory::try_with_capacity(clusters.len())?;
        centers.extend(clusters.iter().map(|cluster| cluster.center));
        let mut cluster_of = memory::try_with_capacity(self.len())?;
        cluster_of.resize(self.len(), 0_u32);
        for (number, cluster) in clusters.iter().enumerate() {
            cluster.members.iter().for_each(|&id| cluster_of[id] = number as u32);
        }
        let mut radii = memory::try_with_capacity(clusters.len())?;
        radii.extend(self.kth_nearest_batch(&centers, k, 0.0)?.iter().map(|kth| kth.upper));
        // A walk reads the balls in the order of their storage, which is faster than a look-up of
        // each member by its id.
        self.points().walk(|ball| {
            if let Some(cluster) = ball.id.map(|id| cluster_of[id] as usize) {
                let far_side = ball.centers.farthest_distance(&centers[cluster]) + ball.max_radius;
                radii[cluster] = radii[cluster].max(far_side);
            }
            Step::Open
        });
        for (cluster, radius) in clusters.iter_mut().zip(radii) {
            cluster.radius = radius * (1.0 + ROUNDING);
        }
        Ok(())
    }
}
