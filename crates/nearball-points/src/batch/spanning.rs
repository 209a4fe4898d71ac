//! The minimum spanning tree of an index's items, and HDBSCAN.

use nearball_engine::Pair;
use nearball_hierarchy::{CondensedTree, Dendrogram, Edge, HierarchicalClusters, Selection};

use super::schedule::Answers;
use super::searchable::ViewOptions;
use super::weighted::NegativeWeights;
use super::{Batch, WeightedBatch};
use crate::error::{Error, check_reach};
use crate::memory;

/// # The spanning tree and HDBSCAN
impl Batch<'_> {
    /// The n − 1 edges of a minimum spanning tree by mutual reachability, from the shortest to the longest. Each has
    /// its lower id first, and they are the same at any thread count.
    ///
    /// An item's *core distance* is the least radius at which [`dbscan`](Self::dbscan) with this `min_count` calls it
    /// a core. An edge's length is the greatest of the gap between its two items and their two core distances. So the
    /// edges up to a radius link DBSCAN's clusters of cores, and at a `min_count` of 1 the lengths are the plain gaps.
    ///
    /// The tree is exact, and takes memory that is linear in the items, whatever `min_count` is. A
    /// [`Monitor`](super::Monitor) counts each item twice: for its core distance, and for its edge.
    ///
    /// ```
    /// use nearball_points::{Edge, PointIndex, Selection};
    ///
    /// let line = PointIndex::new(&[[0.0], [1.0], [5.0], [7.0], [20.0]])?;
    /// let edges = [(0, 1, 1.0), (2, 3, 2.0), (1, 2, 4.0), (3, 4, 13.0)];
    /// assert_eq!(line.centers().spanning_tree(1)?, edges.map(Edge::from));
    ///
    /// let clusters = line.centers().hdbscan(2, 2, Selection::excess_of_mass())?;
    /// assert_eq!(clusters.labels, [Some(0), Some(0), Some(1), Some(1), None]);
    /// # Ok::<(), nearball_points::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::MinCount`] if there are items, but fewer than `min_count`. [`Error::Unsupported`] for a batch of anything
    /// but all the centres, or one that is strict or without self. And [those of any batch](Batch#errors).
    pub fn spanning_tree(&self, min_count: usize) -> Result<Vec<Edge>, Error> {
        WeightedBatch::from(*self).spanning_tree(min_count as f64)
    }

    /// HDBSCAN: the clusters of at least `min_cluster_size` items that `selection` chooses from the hierarchy of the
    /// [`spanning_tree`](Self::spanning_tree), which has an example. It is usual to give one number for both sizes.
    ///
    /// Edges of equal length are cut together, so the clusters do not depend on the order of the items. Apart from
    /// that they are scikit-learn's, whose `min_samples` is `min_count`.
    ///
    /// # Errors
    ///
    /// [`Error::Hierarchy`] for a `min_cluster_size` under 2 or a bad selection radius, and otherwise as for
    /// [`spanning_tree`](Self::spanning_tree).
    pub fn hdbscan(
        &self,
        min_cluster_size: usize,
        min_count: usize,
        selection: Selection,
    ) -> Result<HierarchicalClusters, Error> {
        WeightedBatch::from(*self).hdbscan(min_cluster_size as f64, min_count as f64, selection)
    }
}

/// # The spanning tree and HDBSCAN
impl WeightedBatch<'_> {
    /// [`Batch::spanning_tree`], where a core has a weight of `min_count` around it. An item of weight 0 is in the
    /// tree like any other, as it is in [`dbscan`](Self::dbscan).
    ///
    /// # Errors
    ///
    /// [`Error::MinWeight`] if `min_count` is negative or not finite, those of [`Batch::spanning_tree`], and
    /// [those of any weighted batch](WeightedBatch#errors).
    pub fn spanning_tree(&self, min_count: f64) -> Result<Vec<Edge>, Error> {
        self.edges(&self.core_distances(min_count)?)
    }

    /// [`Batch::hdbscan`], where both sizes are weights. Whole weights give the labels of repeated items. So an item
    /// of weight 0 links no others, and is noise.
    ///
    /// # Errors
    ///
    /// [`Error::Hierarchy`] unless `min_cluster_size` is finite and above 0, or for a bad selection radius, and
    /// otherwise as for [`spanning_tree`](Self::spanning_tree).
    pub fn hdbscan(
        &self,
        min_cluster_size: f64,
        min_count: f64,
        selection: Selection,
    ) -> Result<HierarchicalClusters, Error> {
        let clusters = |edges, weights: &[f64], cores: &[f64]| {
            let dendrogram = Dendrogram::new(cores.len(), edges)?;
            self.condense(&dendrogram, min_cluster_size, weights, cores)?.select(selection)
        };
        // A run on no items refuses bad options before the long search.
        clusters(Vec::new(), &[], &[]).map_err(from_hierarchy)?;

        let mut cores = self.core_distances(min_count)?;
        let weights = self.weights_by_id()?;
        for (core, _) in cores.iter_mut().zip(&weights).filter(|(_, weight)| **weight == 0.0) {
            *core = f64::INFINITY;
        }
        clusters(self.edges(&cores)?, &weights, &cores).map_err(from_hierarchy)
    }

    fn condense(
        &self,
        dendrogram: &Dendrogram,
        min_cluster_size: f64,
        weights: &[f64],
        cores: &[f64],
    ) -> Result<CondensedTree, nearball_hierarchy::Error> {
        match self.weights {
            Some(_) => dendrogram.condense_weighted(min_cluster_size, weights, cores),
            None => dendrogram.condense(min_cluster_size.ceil() as usize),
        }
    }

    /// The weight of each item, or an empty list without weights.
    fn weights_by_id(&self) -> Result<Vec<f64>, Error> {
        let (Some(weights), index) = (self.weights, self.batch.index) else {
            return Ok(Vec::new());
        };
        memory::try_collect((0..index.len()).map(|id| weights.table.get(index.position(id))))
    }

    /// Checks the batch and `min_count`, and gives the core distance of each item.
    fn core_distances(&self, min_count: f64) -> Result<Vec<f64>, Error> {
        let Batch { index, len, monitor, is_strict, is_without_self, .. } = self.batch;
        check_reach(min_count).map_err(Error::MinWeight)?;
        self.check_weights(NegativeWeights::Refused)?;
        if is_strict || is_without_self {
            return Err(Error::Unsupported("a spanning tree with a strict radius or without self"));
        }
        self.batch.check_pairing(None)?;
        let own_share = if self.weights.is_some() { 0.0 } else { 1.0 };
        if min_count <= own_share || len == 0 {
            monitor.inspect(|monitor| monitor.add(len, 0));
            return memory::try_collect(std::iter::repeat_n(0.0, len));
        }

        let exact = Self { batch: self.batch.eps(0.0), ..*self };
        let total = self.weights.map_or(len as f64, |weights| weights.total());
        let target = exact.target(min_count).map_err(|_| Error::MinCount { min_count, total })?;
        if !index.has_radii() {
            return exact.kth_distances(&[min_count]);
        }
        // Each ball measures from its own surface, so neighbours cannot share a search.
        let (schedule, measure) = self.batch.prepare(Answers::Independent)?;
        schedule.table(1, monitor, &|id, center, cores| {
            cores[0] = self.search(measure, id, |view| {
                let from_ball = ViewOptions { query_radius: index.radius(id), ..view };
                index.kth(from_ball, center, target, 0.0).distance
            });
        })
    }

    /// The spanning tree of the items whose core distances are finite.
    fn edges(&self, cores: &[f64]) -> Result<Vec<Edge>, Error> {
        let pairs = self.batch.walk(None, |pairing| pairing.spanning_tree(cores))?;
        memory::try_collect(pairs.into_iter().map(|Pair { i, j, distance, .. }| Edge {
            i,
            j,
            distance,
        }))
    }
}

fn from_hierarchy(error: nearball_hierarchy::Error) -> Error {
    match error {
        nearball_hierarchy::Error::Memory(bytes) => Error::Memory(bytes),
        other => Error::Hierarchy(other),
    }
}
