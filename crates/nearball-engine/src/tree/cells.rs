//! The tree as a hierarchy of cells that the caller divides one at a time. The paper's stages in
//! `nearball-points` run on the fast index in this way.
//!
//! The caller names a cell by a *handle*. A subtree's handle is the bits of its [`Link`]. A single
//! item's handle has its position in the high 32 bits, and a count of 0 in the low 32 bits. A
//! handle from elsewhere may name any cell or none, but never causes a panic.

use super::{Child, Group, LEAF_SIZE, Link, Tree};

impl<const D: usize> Tree<D> {
    /// The handle of the whole tree.
    pub fn root_handle(&self) -> u64 {
        self.root().to_lane().to_bits()
    }

    /// Calls `visit` with each child or item of a subtree, and its handle. A handle that names no
    /// subtree has no parts.
    pub fn split_cell(&self, handle: u64, visit: &mut dyn FnMut(Group<D>, u64)) {
        match self.subtree_named(handle) {
            Some(Child::Node(node)) => {
                for (lane, link) in self.children(node) {
                    visit(self.subtree(node, lane), link.to_lane().to_bits());
                }
            }
            Some(Child::Leaf(leaf)) => {
                let singles =
                    self.leaf_positions(leaf).filter_map(|at| self.single_with_handle(at));
                singles.for_each(|(single, handle)| visit(single, handle));
            }
            None => {}
        }
    }

    /// The first item of a cell, and that item's handle, or `None` if `handle` names no cell.
    pub fn first_item(&self, handle: u64) -> Option<(Group<D>, u64)> {
        let mut child = self.subtree_named(handle);
        loop {
            match child {
                Some(Child::Node(node)) => child = Some(self.children(node).next()?.1.child()),
                Some(Child::Leaf(leaf)) => return self.single_with_handle(leaf * LEAF_SIZE),
                None => return self.single_with_handle((handle >> 32) as usize),
            }
        }
    }

    fn single_with_handle(&self, position: usize) -> Option<(Group<D>, u64)> {
        (position < self.len).then(|| (self.single(position), (position as u64) << 32))
    }

    /// The node or the leaf that `handle` names, if it names one.
    fn subtree_named(&self, handle: u64) -> Option<Child> {
        let link = Link::from_lane(f64::from_bits(handle));
        let exists = match link.child() {
            Child::Node(node) => node < self.nodes.len(),
            Child::Leaf(leaf) => leaf < self.leaves.len(),
        };
        (exists && link.count() > 0).then(|| link.child())
    }
}
