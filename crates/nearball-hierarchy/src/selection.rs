//! The choice of disjoint clusters from a condensed tree, and the labels that follow from it.

use std::iter::repeat_n;

use crate::ROUNDING;
use crate::condensed::{CondensedTree, Membership};
use crate::error::{Error, try_collect};

/// The number of the cluster that has all items.
const ROOT: usize = 0;

/// How HDBSCAN chooses its clusters. The options are those of scikit-learn, and the default is
/// [`excess_of_mass`](Self::excess_of_mass).
///
/// ```
/// use nearball_hierarchy::{Dendrogram, Edge, Selection};
///
/// let edges = [(0, 1, 1.0), (1, 2, 1.5), (2, 3, 1.0)].map(Edge::from);
/// let tree = Dendrogram::new(4, edges.to_vec())?.condense(2)?;
/// assert_eq!(tree.select(Selection::leaves())?.labels, [0, 0, 1, 1].map(Some));
/// assert_eq!(tree.select(Selection::leaves().radius(2.0).allow_single())?.labels, [Some(0); 4]);
/// # Ok::<(), nearball_hierarchy::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Selection {
    takes_leaves: bool,
    radius: f64,
    allows_single: bool,
}

impl Selection {
    /// Chooses the disjoint clusters with the greatest total stability. A cluster wins a tie with those inside it.
    pub fn excess_of_mass() -> Self {
        Self::default()
    }

    /// Chooses the clusters that have none inside them. They are smaller, and more alike in size. The root is
    /// never a leaf, even if it does not split.
    pub fn leaves() -> Self {
        Self { takes_leaves: true, ..Self::default() }
    }

    /// Undoes the splits below `radius`: a chosen cluster that was born there gives way to its nearest ancestor that
    /// was born above. This is scikit-learn's `cluster_selection_epsilon`.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius, ..self }
    }

    /// Lets the root be chosen. Its members are then the items that stay down to the [`radius`](Self::radius), or
    /// without one, to the root's death. Unlike in scikit-learn, a root that is under the least size is never chosen.
    pub fn allow_single(self) -> Self {
        Self { allows_single: true, ..self }
    }
}

/// The result of HDBSCAN. Each column has an entry for each item, in input order.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct HierarchicalClusters {
    /// Each item's cluster, or `None` for noise. Clusters are numbered from 0, in the order of their lowest ids.
    pub labels: Vec<Option<usize>>,
    /// How firmly each item belongs to its cluster: the distance at which the cluster ends, over that at which the
    /// item leaves it. It is 1 for an item that stays to the end, and 0 for noise. If a cluster ends at distance 0,
    /// as one with enough copies of a point does, its other members get 0 too.
    pub probabilities: Vec<f64>,
}

impl CondensedTree {
    /// Chooses disjoint clusters, and labels their items.
    ///
    /// # Errors
    ///
    /// [`Error::SelectionRadius`] and [`Error::Memory`].
    pub fn select(&self, selection: Selection) -> Result<HierarchicalClusters, Error> {
        if !(0.0..f64::INFINITY).contains(&selection.radius) {
            return Err(Error::SelectionRadius(selection.radius));
        }
        let allows_root = selection.allows_single && self.is_root_large;
        let candidates =
            if selection.takes_leaves { self.leaves()? } else { self.stable(allows_root)? };
        let chosen = self.outermost(&candidates)?;
        let widened = self.widened(&chosen, selection.radius, allows_root)?;
        self.label(&self.outermost(&widened)?, selection.radius)
    }

    /// For each cluster, whether it is a leaf other than the root.
    fn leaves(&self) -> Result<Vec<bool>, Error> {
        let mut is_leaf = try_collect(self.clusters().iter().map(|own| own.parent.is_some()))?;
        self.clusters()
            .iter()
            .filter_map(|own| own.parent)
            .for_each(|above| is_leaf[above] = false);
        Ok(is_leaf)
    }

    /// For each cluster, whether it is as stable as the best choice of clusters inside it.
    fn stable(&self, allows_root: bool) -> Result<Vec<bool>, Error> {
        let mut best_inside = try_collect(repeat_n(0.0, self.clusters().len()))?;
        let mut is_stable = try_collect(repeat_n(false, self.clusters().len()))?;
        for (number, cluster) in self.clusters().iter().enumerate().rev() {
            is_stable[number] = cluster.stability >= best_inside[number] * (1.0 - ROUNDING)
                && (number != ROOT || allows_root);
            if let Some(parent) = cluster.parent {
                best_inside[parent] += cluster.stability.max(best_inside[number]);
            }
        }
        Ok(is_stable)
    }

    /// For each cluster, the highest of the `marked` ones among itself and its ancestors.
    fn outermost(&self, marked: &[bool]) -> Result<Vec<Option<usize>>, Error> {
        let mut owners = try_collect(repeat_n(None, marked.len()))?;
        for (number, cluster) in self.clusters().iter().enumerate() {
            let inherited = cluster.parent.and_then(|parent| owners[parent]);
            owners[number] = inherited.or(marked[number].then_some(number));
        }
        Ok(owners)
    }

    /// Marks the clusters that the `owners` give way to, by [`Selection::radius`].
    fn widened(
        &self,
        owners: &[Option<usize>],
        radius: f64,
        allows_root: bool,
    ) -> Result<Vec<bool>, Error> {
        let mut marked = try_collect(repeat_n(false, owners.len()))?;
        // For each cluster, the one that it would give way to.
        let mut wider = try_collect(0..owners.len())?;
        for (number, cluster) in self.clusters().iter().enumerate() {
            wider[number] = match cluster.parent {
                Some(parent) if parent == ROOT && !allows_root => number,
                Some(parent) if self.clusters()[parent].birth > radius => parent,
                Some(parent) => wider[parent],
                None => ROOT,
            };
            if owners[number] == Some(number) {
                marked[if cluster.birth < radius { wider[number] } else { number }] = true;
            }
        }
        Ok(marked)
    }

    /// Labels each item by the owner of its last cluster.
    fn label(&self, owners: &[Option<usize>], radius: f64) -> Result<HierarchicalClusters, Error> {
        let mut labels = try_collect(repeat_n(None, self.memberships().len()))?;
        let mut probabilities = try_collect(repeat_n(0.0, self.memberships().len()))?;
        let (mut numbers, mut unused) = (try_collect(repeat_n(None, owners.len()))?, 0..);
        for (id, &Membership { cluster, exit }) in self.memberships().iter().enumerate() {
            let Some(owner) = owners[cluster] else { continue };
            let death = self.clusters()[owner].death;
            if owner == ROOT && exit > if radius > 0.0 { radius } else { death } {
                continue;
            }
            numbers[owner] = numbers[owner].or_else(|| unused.next());
            labels[id] = numbers[owner];
            probabilities[id] = if exit <= death { 1.0 } else { death / exit };
        }
        Ok(HierarchicalClusters { labels, probabilities })
    }
}
