//! A tree of points from which points can be removed.

use nearball_quadtree::Aabb;

use super::{Child, Entries, Extent, LEAF_SIZE, Link, Tree};
use crate::lanes::WIDTH;
use crate::room::{self, Gather};

/// A node, and a lane in it.
type Slot = (usize, usize);

/// A removed point becomes an unused lane, and the counts and bounds above it shrink, so searches
/// run on the rest as if it had never been there.
pub struct LiveTree<const D: usize> {
    tree: Tree<D>,
    positions: Vec<u32>,
    leaf_slots: Vec<Slot>,
    node_slots: Vec<Slot>,
}

impl<const D: usize> LiveTree<D> {
    /// The centres of `source`, all live.
    pub fn new(source: &Tree<D>) -> Self {
        let tree = if source.has_radii() {
            let mut centers = Entries::with_capacity(source.len);
            (0..source.len).for_each(|at| centers.push(source.item(at).0, 0.0, source.id(at)));
            Tree::build(centers, None)
        } else {
            room::need::<u8>(source.memory_usage());
            source.clone()
        };
        let mut leaf_slots = room::repeat((0, 0), tree.leaves.len());
        let mut node_slots = room::repeat((0, 0), tree.nodes.len());
        for node in 0..tree.nodes.len() {
            for (lane, link) in tree.children(node) {
                match link.child() {
                    Child::Leaf(leaf) => leaf_slots[leaf] = (node, lane),
                    Child::Node(child) => node_slots[child] = (node, lane),
                }
            }
        }
        Self { positions: tree.positions(), tree, leaf_slots, node_slots }
    }

    /// The live points. Its `len` counts only those.
    pub fn tree(&self) -> &Tree<D> {
        &self.tree
    }

    /// The point with this id, if it is live.
    pub fn point(&self, id: usize) -> Option<[f64; D]> {
        self.tree.live_center(self.positions[id] as usize)
    }

    /// Removes distinct live points.
    pub fn remove(&mut self, ids: &[usize]) {
        let mut changed = room::granted(room::reserve(ids.len()));
        for &id in ids {
            let position = self.positions[id] as usize;
            let (leaf, lane) = (position / LEAF_SIZE, position % LEAF_SIZE);
            for axis in &mut self.tree.leaves[leaf].centers {
                axis[lane / WIDTH][lane % WIDTH] = f64::NAN;
            }
            changed.push(Child::Leaf(leaf));
        }
        self.tree.len -= ids.len();
        self.tree.moments.take();
        self.tree.covariances.take();
        while !changed.is_empty() {
            changed.sort_unstable();
            changed.dedup();
            changed = changed.into_iter().filter_map(|child| self.refit(child)).gather();
        }
    }

    /// Updates the count and bounds that the parent keeps for `child`, and gives that parent.
    fn refit(&mut self, child: Child) -> Option<Child> {
        let tree = &self.tree;
        let merge = |a: (usize, Aabb<D>), b: (usize, Aabb<D>)| (a.0 + b.0, a.1.union(&b.1));
        let ((node, lane), total) = match child {
            Child::Node(0) => return None,
            Child::Node(node) => {
                let part =
                    |(lane, link): (_, Link)| (link.count(), tree.child_extent(node, lane).centers);
                (self.node_slots[node], tree.children(node).map(part).reduce(merge))
            }
            Child::Leaf(leaf) => {
                let points = tree.leaf_positions(leaf).filter_map(|at| tree.live_center(at));
                (self.leaf_slots[leaf], points.map(|point| (1, Aabb::point(point))).reduce(merge))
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
