//! Quorum clustering of balls (Lemma 5.6).
//!
//! The centres are clustered as points, and each cluster then grows just enough. Let `r` be the
//! best radius among the disjoint balls still left. The first point cluster to take one of that
//! ball's centres has a radius of at most `2r`. Its members lie within `6r` (Lemma 5.3), and k
//! balls within `4r` (Observation 2.2). Sorting puts a cluster at least that small next.

use nearball_engine::room::{self, Gather};
use nearball_points::{Cluster, Error, Step};

use crate::index::BallIndex;

impl<const D: usize> BallIndex<D> {
    /// Splits the balls into clusters of `ℓ = k − 3^D`, for `2·3^D < k ≤ n`.
    ///
    /// Each cluster wholly covers its members and meets at least `k` balls of the whole set. The
    /// full clusters come in order of radius; a short one with the rest comes last. If the balls
    /// are disjoint, a full cluster's radius is at most 6 times that of the smallest ball that
    /// covers ℓ of the balls still left and meets `k` balls.
    pub fn quorum_clusters(&self, k: usize) -> Result<Vec<Cluster<D>>, Error> {
        // No more disjoint balls, each at least as large as a given ball, can meet it (Lemma 2.6).
        let packing = 3_usize.pow(D as u32);
        if k <= 2 * packing {
            return Err(Error::ClusterRank { k, least: 2 * packing + 1 });
        }
        if k > self.len() {
            return Err(Error::Rank { k, n: self.len() });
        }
        room::guard(|| self.cluster(k, k - packing)).map_err(|refusal| Error::Memory(refusal.0))?
    }

    fn cluster(&self, k: usize, size: usize) -> Result<Vec<Cluster<D>>, Error> {
        let mut clusters = self.points().quorum_clusters(size)?;
        let centers = clusters.iter().map(|cluster| cluster.center).gather();
        let mut owners = room::repeat(0_u32, self.len());
        for (number, cluster) in clusters.iter().enumerate() {
            cluster.members.iter().for_each(|&id| owners[id] = number as u32);
        }
        let mut radii =
            self.kth_nearest_batch(&centers, k, 0.0)?.iter().map(|kth| kth.upper).gather();
        // In the tree's order, which reads memory in sequence where the ids would jump about.
        self.points().walk(|ball| {
            if let Some(owner) = ball.id.map(|id| owners[id] as usize) {
                let reach = ball.centers.farthest_distance(&centers[owner]) + ball.max_radius;
                radii[owner] = radii[owner].max(reach);
            }
            Step::Open
        });
        for (cluster, radius) in clusters.iter_mut().zip(radii) {
            // The factor covers the rounding of the distances.
            cluster.radius = radius * (1.0 + 1e-15);
        }
        room::need::<(u64, usize)>(clusters.len());
        // Radii order as their bits do, and all dimensions share the sort of such keys.
        clusters[..self.len() / size].sort_by_cached_key(|cluster| cluster.radius.to_bits());
        Ok(clusters)
    }
}
