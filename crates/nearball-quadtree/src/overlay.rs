//! The overlay of two trees (Section 6.2 C): one tree in which a single point location reads both.

use alloc::vec::Vec;

use crate::cell::Cell;
use crate::error::Error;
use crate::node::Node;
use crate::tree::Quadtree;

/// The value of a node in an [overlay](Quadtree::overlay). For each of the two trees, it has the
/// value of the smallest cell that encloses the node and has a value, if there is such a cell.
pub type Overlap<'a, A, B> = (Option<&'a A>, Option<&'a B>);

impl<const D: usize, T> Quadtree<D, T> {
    /// The tree with the nodes of both, in time linear in their sizes. Every node has a value.
    ///
    /// # Errors
    ///
    /// [`Error::TooManyCells`] if the trees together have more than 2³¹ − 1 distinct cells.
    pub fn overlay<'a, U>(
        &'a self,
        other: &'a Quadtree<D, U>,
    ) -> Result<Quadtree<D, Overlap<'a, T, U>>, Error> {
        let mut merged = Vec::with_capacity(self.cells.len() + other.cells.len());
        let (mut left, mut right) = (self.cells.iter().peekable(), other.cells.iter().peekable());
        while let Some(&next) = left.peek().into_iter().chain(right.peek()).min() {
            left.next_if_eq(&next);
            right.next_if_eq(&next);
            merged.push((*next, ()));
        }
        let Quadtree { cells, links, .. } = Quadtree::from_sorted(merged)?;
        let values =
            self.enclosing_values(&cells).zip(other.enclosing_values(&cells)).map(Some).collect();
        Ok(Quadtree { cells, links, values })
    }

    /// For each of `cells`, the value of this tree's deepest node that encloses the cell and has a
    /// value. `cells` must be in Morton order, and include every cell of this tree.
    fn enclosing_values<'a>(&'a self, cells: &[Cell<D>]) -> impl Iterator<Item = Option<&'a T>> {
        let mut nodes = self.nodes().peekable();
        let mut path: Vec<Node<'a, D, T>> = Vec::new();
        cells.iter().map(move |cell| {
            while path.pop_if(|node| !node.cell().encloses(cell)).is_some() {}
            let here = nodes.next_if(|node| node.cell() == cell);
            path.extend(here.filter(|node| node.value().is_some()));
            path.last().and_then(|node| node.value())
        })
    }
}
