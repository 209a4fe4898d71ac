//! [`Node`], a borrowed view of one node of a [`Quadtree`], and the traversals that start from it.

use core::fmt;
use core::iter::successors;

use crate::cell::Cell;
use crate::tree::Quadtree;

/// A node of a [`Quadtree`].
pub struct Node<'a, const D: usize, T> {
    tree: &'a Quadtree<D, T>,
    index: usize,
}

impl<'a, const D: usize, T> Node<'a, D, T> {
    pub(crate) fn new(tree: &'a Quadtree<D, T>, index: usize) -> Self {
        Self { tree, index }
    }

    /// The position in preorder: a dense key for side tables.
    pub fn index(self) -> usize {
        self.index
    }

    /// The node's cell.
    pub fn cell(self) -> &'a Cell<D> {
        &self.tree.cells[self.index]
    }

    /// The value given with this cell; none on the nodes that the tree added.
    pub fn value(self) -> Option<&'a T> {
        self.tree.values[self.index].as_ref()
    }

    /// The smallest node around this one; none for the root.
    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| Self::new(self.tree, self.tree.links[self.index].parent as usize))
    }

    /// This node, its parent, and so on up to the root.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        successors(Some(self), |node| node.parent())
    }

    /// The largest nodes inside this one, in Morton order.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let at = move |index| (index < self.end()).then(|| Self::new(self.tree, index));
        successors(at(self.index + 1), move |child| at(child.end()))
    }

    /// Whether there is no node inside this one.
    pub fn is_leaf(self) -> bool {
        self.end() == self.index + 1
    }

    /// This node and all below it, in preorder.
    pub fn subtree(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        (self.index..self.end()).map(move |index| Self::new(self.tree, index))
    }

    /// Calls `enter` on the nodes of this subtree in preorder. Where `enter` returns false, the
    /// nodes below that node are skipped.
    pub(crate) fn descend(self, mut enter: impl FnMut(Self) -> bool) {
        let mut next = self.index;
        while next < self.end() {
            let node = Self::new(self.tree, next);
            next = if enter(node) { next + 1 } else { node.end() };
        }
    }

    /// The index just past this node's subtree.
    pub(crate) fn end(self) -> usize {
        self.tree.links[self.index].end as usize
    }
}

impl<const D: usize, T> Clone for Node<'_, D, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<const D: usize, T> Copy for Node<'_, D, T> {}

impl<const D: usize, T: fmt::Debug> fmt::Debug for Node<'_, D, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node").field("cell", self.cell()).field("value", &self.value()).finish()
    }
}
