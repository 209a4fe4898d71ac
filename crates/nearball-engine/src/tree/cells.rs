//! The tree as a hierarchy of cells that the caller holds on to, each by a key. A subtree's key is
//! its link, and a single item's is its position, in the upper half beside a count of 0.

use super::{Child, Group, LEAF_SIZE, Link, Tree};

impl<const D: usize> Tree<D> {
    /// The key of the whole tree.
    pub fn root_key(&self) -> u64 {
        self.root().to_lane().to_bits()
    }

    /// Shows `visit` the parts of a subtree, with their keys. Any other key has none.
    pub fn split(&self, key: u64, visit: &mut dyn FnMut(Group<D>, u64)) {
        match self.linked(key) {
            Some(Child::Node(node)) => {
                for (lane, link) in self.children(node) {
                    visit(self.subtree(node, lane), link.to_lane().to_bits());
                }
            }
            Some(Child::Leaf(leaf)) => {
                let singles = self.leaf_positions(leaf).filter_map(|at| self.keyed_single(at));
                singles.for_each(|(single, key)| visit(single, key));
            }
            None => {}
        }
    }

    /// The first item of a cell, with its own key, unless `key` is foreign.
    pub fn member(&self, key: u64) -> Option<(Group<D>, u64)> {
        let mut child = self.linked(key);
        loop {
            match child {
                Some(Child::Node(node)) => child = Some(self.children(node).next()?.1.child()),
                Some(Child::Leaf(leaf)) => return self.keyed_single(leaf * LEAF_SIZE),
                None => return self.keyed_single((key >> 32) as usize),
            }
        }
    }

    fn keyed_single(&self, position: usize) -> Option<(Group<D>, u64)> {
        (position < self.len).then(|| (self.single(position), (position as u64) << 32))
    }

    /// What a key links to, unless it is a single item's or foreign.
    fn linked(&self, key: u64) -> Option<Child> {
        let link = Link::from_lane(f64::from_bits(key));
        let exists = match link.child() {
            Child::Node(node) => node < self.nodes.len(),
            Child::Leaf(leaf) => leaf < self.leaves.len(),
        };
        (exists && link.count() > 0).then(|| link.child())
    }
}
