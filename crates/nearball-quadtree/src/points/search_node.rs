//! The tree of the buckets in the form that searches read.
//!
//! Each node has a tight box, and its children stand side by side. In preorder they would be far apart, and a
//! search would wait for memory at each one.

use alloc::vec::Vec;
use core::ops::Range;

use super::PointQuadtree;
use crate::aabb::Aabb;

/// A node, with all that a search needs of it in one place. Node 0 is the root.
#[derive(Clone, Debug)]
pub(super) struct SearchNode<const D: usize> {
    /// The smallest box around its points, which rules out more than its cell would.
    pub(super) bounds: Aabb<D>,
    /// The positions of its points.
    pub(super) points: Range<u32>,
    /// Its first child, or 0 for a leaf.
    pub(super) first_child: u32,
    /// The node that follows its subtree in Morton order, or `u32::MAX` at the end. That is its next sibling,
    /// which stands just after it, or else a sibling of an ancestor, which stands before it.
    pub(super) next: u32,
}

impl<const D: usize> SearchNode<D> {
    /// The nodes of `tree`. There are none if it has no points.
    #[cold]
    pub(super) fn all_of<T>(tree: &PointQuadtree<D, T>) -> Vec<Self> {
        let boxes = tree.fold_up(
            |points| Aabb::enclosing(points.iter().map(|(point, _)| *point)),
            |all, child| *all = child.map(|child| all.map_or(child, |all| all.union(&child))),
        );
        let unlinked = |index: usize, next: u32| {
            let Range { start, end } = tree.buckets.node(index)?.positions();
            Some(Self {
                bounds: boxes[index]?,
                points: start as u32..end as u32,
                first_child: 0,
                next,
            })
        };
        let mut nodes = Vec::with_capacity(boxes.len());
        nodes.extend(unlinked(0, u32::MAX));
        // Each node's place here, by its index in preorder.
        let mut places = alloc::vec![0_u32; boxes.len()];
        for parent in tree.buckets.nodes().filter(|node| !node.is_leaf()) {
            let place = places[parent.index()] as usize;
            nodes[place].first_child = nodes.len() as u32;
            for child in parent.children() {
                places[child.index()] = nodes.len() as u32;
                let is_last = child.end() == parent.end();
                let next = if is_last { nodes[place].next } else { nodes.len() as u32 + 1 };
                nodes.extend(unlinked(child.index(), next));
            }
        }
        nodes
    }

    #[inline]
    pub(super) fn is_leaf(&self) -> bool {
        self.first_child == 0
    }

    #[inline]
    pub(super) fn positions(&self) -> Range<usize> {
        self.points.start as usize..self.points.end as usize
    }
}
