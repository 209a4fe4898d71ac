//! The single-linkage hierarchy of a graph, by Kruskal's algorithm.

use crate::error::{Error, try_collect, try_reserve};

/// An edge of a graph, between the items with the ids `i` and `j`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Edge {
    /// One end.
    pub i: usize,
    /// The other end.
    pub j: usize,
    /// The length.
    pub distance: f64,
}

impl From<(usize, usize, f64)> for Edge {
    fn from((i, j, distance): (usize, usize, f64)) -> Self {
        Self { i, j, distance }
    }
}

/// The order in which single linkage merges n items into one group.
///
/// It is a binary tree. The nodes 0 to n − 1 are the items, and merge number `m` makes the node `n + m`.
/// The [crate's page](crate) has an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Dendrogram {
    pub(crate) items: usize,
    /// The n − 1 merges, by ascending distance.
    pub(crate) merges: Vec<Merge>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Merge {
    /// The two nodes that are merged, the lower first.
    pub(crate) children: [usize; 2],
    pub(crate) distance: f64,
    /// The number of items under the new node.
    size: usize,
}

impl Dendrogram {
    /// Merges the items along `edges`, from the shortest to the longest. The edges may come in any order, and
    /// need not be a tree. Parts that no edge connects are merged last, at an infinite distance.
    ///
    /// # Errors
    ///
    /// [`Error::Item`] or [`Error::Length`] for a bad edge, and [`Error::Memory`].
    pub fn new(items: usize, mut edges: Vec<Edge>) -> Result<Self, Error> {
        for (edge, Edge { i, j, distance }) in edges.iter_mut().enumerate() {
            if let Some(item) = [*i, *j].into_iter().find(|&item| item >= items) {
                return Err(Error::Item { edge, item, items });
            }
            if distance.is_nan() || *distance < 0.0 {
                return Err(Error::Length { edge, distance: *distance });
            }
            *distance = distance.abs();
        }
        // The bits of a number that is not negative order as the number does.
        edges.sort_unstable_by_key(|edge| (edge.distance.to_bits(), edge.i, edge.j));

        let mut dendrogram = Self { items, merges: Vec::new() };
        try_reserve(&mut dendrogram.merges, items.saturating_sub(1))?;
        let mut groups = Groups { above: try_collect(0..items + items.saturating_sub(1))? };
        let last_resort = (1..items).map(|j| Edge { i: 0, j, distance: f64::INFINITY });
        for Edge { i, j, distance } in edges.into_iter().chain(last_resort) {
            if dendrogram.merges.len() + 1 == items {
                break;
            }
            let (first, second) = (groups.top(i), groups.top(j));
            if first != second {
                let node = items + dendrogram.merges.len();
                (groups.above[first], groups.above[second]) = (node, node);
                dendrogram.merges.push(Merge {
                    children: [first.min(second), first.max(second)],
                    distance,
                    size: dendrogram.size_of(first) + dendrogram.size_of(second),
                });
            }
        }
        Ok(dendrogram)
    }

    /// The rows of SciPy's linkage matrix. Each merge has its two nodes, its distance and its number of items.
    pub fn linkage(&self) -> impl ExactSizeIterator<Item = [f64; 4]> + DoubleEndedIterator {
        self.merges.iter().map(|&Merge { children: [first, second], distance, size }| {
            [first as f64, second as f64, distance, size as f64]
        })
    }

    /// The merge that made `node`, or none for an item.
    pub(crate) fn merge_of(&self, node: usize) -> Option<&Merge> {
        self.merges.get(node.checked_sub(self.items)?)
    }

    fn size_of(&self, node: usize) -> usize {
        self.merge_of(node).map_or(1, |merge| merge.size)
    }
}

/// A union-find structure over the nodes of a growing dendrogram.
struct Groups {
    /// For each node, one of its ancestors, or itself if it has none yet.
    above: Vec<usize>,
}

impl Groups {
    /// The highest ancestor of `node`. The way there is halved for later calls.
    fn top(&mut self, mut node: usize) -> usize {
        while self.above[node] != node {
            self.above[node] = self.above[self.above[node]];
            node = self.above[node];
        }
        node
    }
}
