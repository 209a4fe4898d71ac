//! The shape of a tree without its geometry: which subtree is whose child, and which ids a leaf
//! has.
//!
//! [`Topology`] has no dimension, so the code that needs no more, such as the pair walk and the
//! weights table, is compiled once.

use std::array::from_fn;

use super::{Child, Extent, LEAF_SIZE, Link, Tree};
use crate::lanes::WIDTH;
use crate::memory;

/// A node or a leaf, with the slot under which the tables beside the tree keep its values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subtree {
    pub(crate) link: Link,
    /// `node * WIDTH + lane`, where `node` is the parent. The root has the slot after those of the
    /// last node.
    pub(crate) slot: usize,
}

impl Subtree {
    #[inline(always)]
    pub(crate) fn new(node: usize, lane: usize, link: Link) -> Self {
        Self { link, slot: node * WIDTH + lane }
    }

    /// The index of this subtree among the leaves. The subtree must be a leaf.
    #[inline(always)]
    pub(crate) fn leaf(self) -> usize {
        let (Child::Leaf(index) | Child::Node(index)) = self.link.child();
        index
    }
}

/// A tree's shape, behind an interface that has no dimension.
pub(crate) trait Topology: Sync {
    /// The whole tree.
    fn root_subtree(&self) -> Subtree;
    /// A node's children. The link of an unused lane has a count of 0.
    fn subtrees(&self, node: usize) -> [Subtree; WIDTH];
    /// The id in each lane of a leaf. That of an unused lane means nothing.
    fn ids(&self, leaf: usize) -> &[u32; LEAF_SIZE];
}

impl<const D: usize> Topology for Tree<D> {
    fn root_subtree(&self) -> Subtree {
        Subtree::new(self.nodes.len(), 0, self.root())
    }

    fn subtrees(&self, node: usize) -> [Subtree; WIDTH] {
        from_fn(|lane| Subtree::new(node, lane, self.link(node, lane)))
    }

    fn ids(&self, leaf: usize) -> &[u32; LEAF_SIZE] {
        &self.leaves[leaf].ids
    }
}

impl<const D: usize> Tree<D> {
    #[inline(always)]
    pub(crate) fn extent_of(&self, Subtree { slot, .. }: Subtree) -> Extent<D> {
        if slot / WIDTH < self.nodes.len() {
            self.child_extent(slot / WIDTH, slot % WIDTH)
        } else {
            self.extent
        }
    }
}

impl dyn Topology + '_ {
    /// The number of items.
    pub(crate) fn len(&self) -> usize {
        self.root_subtree().link.count()
    }

    /// Every subtree that has items, each after its children.
    pub(crate) fn bottom_up(&self) -> impl Iterator<Item = Subtree> {
        let nodes = (0..self.root_subtree().slot / WIDTH).rev();
        let all = nodes.flat_map(|node| self.subtrees(node)).chain([self.root_subtree()]);
        all.filter(|subtree| subtree.link.count() > 0)
    }

    /// The leaves, in order.
    pub(crate) fn leaves(&self) -> Vec<Subtree> {
        let mut leaves =
            memory::filled_or_unwind(self.root_subtree(), self.len().div_ceil(LEAF_SIZE));
        for subtree in self.bottom_up() {
            if let Child::Leaf(leaf) = subtree.link.child() {
                leaves[leaf] = subtree;
            }
        }
        leaves
    }

    /// A value for each slot: `of_leaf` for a leaf, and the `merge` of its children's values for a
    /// node. An unused slot has the default value.
    pub(crate) fn fold<T: Copy + Default>(
        &self,
        of_leaf: impl Fn(usize) -> T,
        merge: impl Fn(T, T) -> T,
    ) -> Vec<T> {
        let mut values = memory::filled_or_unwind(T::default(), self.root_subtree().slot + 1);
        for subtree in self.bottom_up() {
            values[subtree.slot] = match subtree.link.child() {
                Child::Leaf(leaf) => of_leaf(leaf),
                Child::Node(node) => {
                    let parts =
                        self.subtrees(node).into_iter().filter(|part| part.link.count() > 0);
                    parts.map(|part| values[part.slot]).reduce(&merge).unwrap_or_default()
                }
            };
        }
        values
    }
}
