//! The condensed tree: a dendrogram with only its large clusters.
//!
//! Read the dendrogram from the top, as the distance falls. A *cut* removes all edges of one length from a
//! cluster at once, so it may stand for many merges, and may leave more than two *parts*. The items of a part
//! that is too small leave the cluster there. If a single large part remains, it carries the cluster on.
//! Otherwise the cluster ends, and each large part starts a new one.
//!
//! A pass up the dendrogram counts the large parts of each cut, and a pass down follows the clusters.

use std::iter::repeat_n;

use crate::ROUNDING;
use crate::dendrogram::Dendrogram;
use crate::error::{Error, try_collect, try_reserve};

/// Whole numbers add up exactly while their sum is under this.
const MAX_EXACT_SUM: f64 = (1_u64 << 53) as f64;
/// Weights with a smaller total cannot overflow, in whatever order they are added.
const MAX_TOTAL: f64 = 9e307;

/// The clusters of at least some size, at all distances. [`Dendrogram::condense`] makes one, and the
/// [crate's page](crate) has an example.
#[derive(Clone, Debug, PartialEq)]
pub struct CondensedTree {
    clusters: Vec<CondensedCluster>,
    memberships: Vec<Membership>,
    /// Whether all items together are enough for a cluster.
    pub(crate) is_root_large: bool,
}

/// A cluster of a [`CondensedTree`]. It lives from a greater distance down to a smaller one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CondensedCluster {
    /// The cluster from which it split off. The root has none.
    pub parent: Option<usize>,
    /// The distance at which it split off. That of the root is infinite.
    pub birth: f64,
    /// The distance at which it splits, or falls to pieces.
    pub death: f64,
    /// The number or the weight of its items at its birth.
    pub size: f64,
    /// Its excess of mass: the integral of its size over the density `1 / distance`, from birth to death.
    pub stability: f64,
}

/// The place of an item in a [`CondensedTree`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Membership {
    /// The last cluster that has the item.
    pub cluster: usize,
    /// The distance at which the item leaves it.
    pub exit: f64,
}

impl CondensedTree {
    /// The clusters, each after its parent. The first is the root, which has all items, unless there are none.
    pub fn clusters(&self) -> &[CondensedCluster] {
        &self.clusters
    }

    /// The place of each item, by id.
    pub fn memberships(&self) -> &[Membership] {
        &self.memberships
    }

    /// Adds a cluster, and gives its number.
    fn start(&mut self, parent: Option<usize>, birth: f64, size: f64) -> Result<usize, Error> {
        try_reserve(&mut self.clusters, 1)?;
        self.clusters.push(CondensedCluster { parent, birth, death: birth, size, stability: 0.0 });
        Ok(self.clusters.len() - 1)
    }

    /// Carries `cluster` on, with the items of `node`, down to the cut at that node.
    fn extend(&mut self, cluster: usize, node: &Node) -> Fate {
        let CondensedCluster { death, stability, .. } = &mut self.clusters[cluster];
        // Two densities may both be infinite, and `max` takes their difference as 0.
        *stability += (node.size * (node.distance.recip() - death.recip())).max(0.0);
        *death = node.distance;
        let outcome = if node.large_parts > 1 { Outcome::Splits } else { Outcome::Shrinks };
        Fate { cluster, distance: node.distance, outcome }
    }
}

impl Dendrogram {
    /// Keeps the clusters of at least `min_cluster_size` items.
    ///
    /// # Errors
    ///
    /// [`Error::ClusterSize`] for a size under 2, and [`Error::Memory`].
    pub fn condense(&self, min_cluster_size: usize) -> Result<CondensedTree, Error> {
        if min_cluster_size < 2 {
            return Err(Error::ClusterSize(min_cluster_size));
        }
        let item = Node::new(1.0, 0.0);
        self.condense_nodes(min_cluster_size as f64, repeat_n(item, self.items))
    }

    /// Keeps the clusters that weigh at least `min_weight`.
    ///
    /// An item of weight w stands for w copies of itself, joined by edges as long as its core distance. So an item
    /// that is heavy enough is a cluster by itself, down to that distance. Without core distances, give zeros.
    ///
    /// No edge should be shorter than the core distances of its ends, or they leave their clusters too late. An
    /// item of weight 0 still links others, so leave out its edges if it should not.
    ///
    /// # Errors
    ///
    /// [`Error::ClusterWeight`], [`Error::PerItem`], [`Error::Weight`], [`Error::CoreDistance`] and
    /// [`Error::Memory`].
    pub fn condense_weighted(
        &self,
        min_weight: f64,
        weights: &[f64],
        core_distances: &[f64],
    ) -> Result<CondensedTree, Error> {
        if !(min_weight > 0.0 && min_weight.is_finite()) {
            return Err(Error::ClusterWeight(min_weight));
        }
        for (what, found) in [("weights", weights.len()), ("core distances", core_distances.len())]
        {
            if found != self.items {
                return Err(Error::PerItem { what, found, items: self.items });
            }
        }
        let mut total = 0.0;
        for (id, &weight) in weights.iter().enumerate() {
            total += weight;
            if !(weight >= 0.0 && total < MAX_TOTAL) {
                return Err(Error::Weight(id));
            }
        }
        if let Some(id) = core_distances.iter().position(|core| core.is_nan() || *core < 0.0) {
            return Err(Error::CoreDistance(id));
        }
        let is_exact = weights.iter().all(|weight| weight.fract() == 0.0) && total < MAX_EXACT_SUM;
        let items = weights.iter().zip(core_distances);
        self.condense_nodes(
            if is_exact { min_weight } else { min_weight * (1.0 - ROUNDING) },
            items.map(|(&size, core)| Node::new(size, core.abs())),
        )
    }

    fn condense_nodes(
        &self,
        min_size: f64,
        items: impl ExactSizeIterator<Item = Node>,
    ) -> Result<CondensedTree, Error> {
        let nodes = self.count_parts(min_size, items)?;
        let mut tree =
            CondensedTree { clusters: Vec::new(), memberships: Vec::new(), is_root_large: false };
        let Some(root) = nodes.last() else { return Ok(tree) };
        tree.is_root_large = root.size >= min_size;
        let everything = tree.start(None, f64::INFINITY, root.size)?;

        // A node's fate is set by its parent, which comes later in the dendrogram and so earlier here.
        let mut fates = try_collect(repeat_n(tree.extend(everything, root), nodes.len()))?;
        for (number, merge) in self.merges.iter().enumerate().rev() {
            let above = fates[self.items + number];
            for child in merge.children {
                let node = &nodes[child];
                fates[child] = match above.outcome {
                    Outcome::HasLeft => above,
                    _ if node.is_in_cut(above.distance) => above,
                    _ if node.size < min_size => Fate { outcome: Outcome::HasLeft, ..above },
                    Outcome::Shrinks => tree.extend(above.cluster, node),
                    Outcome::Splits => {
                        let cluster = tree.start(Some(above.cluster), above.distance, node.size)?;
                        tree.extend(cluster, node)
                    }
                };
            }
        }
        let membership = |fate: &Fate| Membership { cluster: fate.cluster, exit: fate.distance };
        tree.memberships = try_collect(fates[..self.items].iter().map(membership))?;
        Ok(tree)
    }

    /// The pass up: `items`, followed by a node for each merge.
    fn count_parts(
        &self,
        min_size: f64,
        items: impl ExactSizeIterator<Item = Node>,
    ) -> Result<Vec<Node>, Error> {
        let mut nodes = Vec::new();
        try_reserve(&mut nodes, self.items + self.merges.len())?;
        nodes.extend(items);
        for merge in &self.merges {
            let mut node = Node::new(0.0, merge.distance);
            for child in merge.children.map(|child| nodes[child]) {
                node.add_size(&child);
                node.large_parts += if child.is_in_cut(merge.distance) {
                    child.large_parts
                } else {
                    usize::from(child.size >= min_size)
                };
            }
            nodes.push(node);
        }
        Ok(nodes)
    }
}

/// An item or a merge of the dendrogram.
#[derive(Clone, Copy)]
struct Node {
    /// The number or the weight of its items.
    size: f64,
    /// What rounding has left out of `size`.
    remainder: f64,
    /// The distance at which it comes apart. For an item, that is its core distance.
    distance: f64,
    /// The number of large parts into which it comes apart there.
    large_parts: usize,
}

impl Node {
    fn new(size: f64, distance: f64) -> Self {
        Self { size, remainder: 0.0, distance, large_parts: 0 }
    }

    /// A compensated sum. Plain sums along a chain of 100,000 merges would be off by more than [`ROUNDING`].
    fn add_size(&mut self, other: &Self) {
        let (large, small) = (self.size.max(other.size), self.size.min(other.size));
        let sum = large + small;
        let remainder = (small - (sum - large)) + (self.remainder + other.remainder);
        self.size = sum + remainder;
        self.remainder = remainder - (self.size - sum);
    }

    /// Whether the cut that its parent belongs to, at `distance`, takes this node apart too.
    fn is_in_cut(&self, distance: f64) -> bool {
        self.distance >= distance
    }
}

/// The last cut of a cluster that a node takes part in.
#[derive(Clone, Copy)]
struct Fate {
    cluster: usize,
    distance: f64,
    outcome: Outcome,
}

#[derive(Clone, Copy)]
enum Outcome {
    /// The cut leaves at most one large part.
    Shrinks,
    /// The cut leaves several large parts.
    Splits,
    /// The node is in a small part of the cut, so its items have left the cluster.
    HasLeft,
}
