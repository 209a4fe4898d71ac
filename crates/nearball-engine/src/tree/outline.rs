//! A tree without its geometry, and so without its dimension: who is whose child.

use std::array::from_fn;

use super::{Child, Extent, LEAF_SIZE, Link, Tree};
use crate::lanes::WIDTH;
use crate::room;

/// A link, and where it is kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subtree {
    pub(crate) link: Link,
    /// Its place in a table with an entry for each lane of each node, and a last one for the root.
    pub(crate) slot: usize,
}

impl Subtree {
    #[inline(always)]
    pub(crate) fn new(node: usize, lane: usize, link: Link) -> Self {
        Self { link, slot: node * WIDTH + lane }
    }

    /// The number of the leaf that this is.
    #[inline(always)]
    pub(crate) fn leaf(self) -> usize {
        let (Child::Leaf(place) | Child::Node(place)) = self.link.child();
        place
    }
}

pub(crate) trait Outline: Sync {
    fn whole(&self) -> Subtree;
    /// A node's children. An unused lane has no items.
    fn subtrees(&self, node: usize) -> [Subtree; WIDTH];
    fn ids(&self, leaf: usize) -> &[u32; LEAF_SIZE];
}

impl<const D: usize> Outline for Tree<D> {
    fn whole(&self) -> Subtree {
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

impl dyn Outline + '_ {
    /// The number of items.
    pub(crate) fn len(&self) -> usize {
        self.whole().link.count()
    }

    /// Every subtree that has items, each after its parts.
    pub(super) fn upward(&self) -> impl Iterator<Item = Subtree> {
        let nodes = (0..self.whole().slot / WIDTH).rev();
        let all = nodes.flat_map(|node| self.subtrees(node)).chain([self.whole()]);
        all.filter(|subtree| subtree.link.count() > 0)
    }

    /// The leaves, in order.
    pub(crate) fn leaves(&self) -> Vec<Subtree> {
        let mut leaves = room::repeat(self.whole(), self.len().div_ceil(LEAF_SIZE));
        for subtree in self.upward() {
            if let Child::Leaf(leaf) = subtree.link.child() {
                leaves[leaf] = subtree;
            }
        }
        leaves
    }

    /// A value for each slot, merged from those of the leaves. An unused slot has the default.
    pub(crate) fn fold<T: Copy + Default>(
        &self,
        of_leaf: impl Fn(usize) -> T,
        merge: impl Fn(T, T) -> T,
    ) -> Vec<T> {
        let mut values = room::repeat(T::default(), self.whole().slot + 1);
        for subtree in self.upward() {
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
