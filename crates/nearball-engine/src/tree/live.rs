//! A tree of points from which points can be removed. Quorum clustering uses it to search among the
//! points that no cluster has taken yet, which are called *live*.

use nearball_quadtree::Aabb;

use super::{Child, Entries, Extent, LEAF_SIZE, Link, Tree};
use crate::lanes::WIDTH;
use crate::memory::{self, CollectOrUnwind};

/// The parent of a node or a leaf, and the lane in that parent.
type ParentLane = (usize, usize);

/// A copy of a tree's centres that supports removal.
///
/// A removed point becomes an unused lane, and the counts and boxes above it shrink, so searches
/// run as if it had never been there. The tree is not rebalanced.
pub struct LiveTree<const D: usize> {
    tree: Tree<D>,
    /// The position of each point, indexed by id. Removals move no point.
    positions: Vec<u32>,
    leaf_parents: Vec<ParentLane>,
    node_parents: Vec<ParentLane>,
}

impl<const D: usize> LiveTree<D> {
    /// The centres of `source`, all live.
    pub fn new(source: &Tree<D>) -> Self {
        let tree = if source.has_radii() {
            let mut centers = Entries::with_capacity(source.len);
            (0..source.len).for_each(|at| centers.push(source.item(at).0, 0.0, source.id(at)));
            Tree::build(centers, None)
        } else {
            memory::available_or_unwind::<u8>(source.memory_usage());
            source.clone()
        };
        let mut leaf_parents = memory::filled_or_unwind((0, 0), tree.leaves.len());
        let mut node_parents = memory::filled_or_unwind((0, 0), tree.nodes.len());
        for node in 0..tree.nodes.len() {
            for (lane, link) in tree.children(node) {
                match link.child() {
                    Child::Leaf(leaf) => leaf_parents[leaf] = (node, lane),
                    Child::Node(child) => node_parents[child] = (node, lane),
                }
            }
        }
        Self { positions: tree.positions(), tree, leaf_parents, node_parents }
    }

    /// The tree of the live points. Its `len` counts only those.
    pub fn tree(&self) -> &Tree<D> {
        &self.tree
    }

    /// The point with this id, if it is live.
    pub fn point(&self, id: usize) -> Option<[f64; D]> {
        self.tree.live_center(self.positions[id] as usize)
    }

    /// Removes the points with these ids, which must be distinct and live.
    pub fn remove(&mut self, ids: &[usize]) {
        let mut changed = memory::or_unwind(memory::try_with_capacity(ids.len()));
        for &id in ids {
            let position = self.positions[id] as usize;
            let (leaf, lane) = (position / LEAF_SIZE, position % LEAF_SIZE);
            for axis in &mut self.tree.leaves[leaf].centers {
                axis[lane / WIDTH][lane % WIDTH] = f64::NAN;
            }
            changed.push(Child::Leaf(leaf));
        }
        self.tree.len -= ids.len();
        self.tree.moments = Default::default();
        self.tree.covariances = Default::default();
        while !changed.is_empty() {
            changed.sort_unstable();
            changed.dedup();
            changed = changed.into_iter().filter_map(|child| self.refit(child)).collect_or_unwind();
        }
    }

    /// Updates the count and the box that the parent keeps for `child`. Returns that parent, or
    /// `None` for the root.
    fn refit(&mut self, child: Child) -> Option<Child> {
        let tree = &self.tree;
        let merge = |a: (usize, Aabb<D>), b: (usize, Aabb<D>)| (a.0 + b.0, a.1.union(&b.1));
        let ((node, lane), total) = match child {
            Child::Node(0) => return None,
            Child::Node(node) => {
                let part =
                    |(lane, link): (_, Link)| (link.count(), tree.child_extent(node, lane).centers);
                (self.node_parents[node], tree.children(node).map(part).reduce(merge))
            }
            Child::Leaf(leaf) => {
                let points = tree.leaf_positions(leaf).filter_map(|at| tree.live_center(at));
                (self.leaf_parents[leaf], points.map(|point| (1, Aabb::point(point))).reduce(merge))
            }
        };
        let (count, centers) = total.unwrap_or((0, Extent::EMPTY.centers));
        self.tree.set_child(
            node,
            lane,
            Link::new(child, count),
            &Extent { centers, radii: [0.0; 2] },
        );
        Some(Child::Node(node))
    }
}
