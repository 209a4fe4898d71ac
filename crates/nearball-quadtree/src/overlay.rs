//! The common refinement of two trees (Section 6.2 C).

use crate::cell::Cell;
use crate::error::Error;
use crate::node::Node;
use crate::tree::Quadtree;

/// The values of the smallest given cells of two trees that enclose a node of their overlay.
pub type Overlap<'a, A, B> = (Option<&'a A>, Option<&'a B>);

impl<const D: usize, T> Quadtree<D, T> {
    /// The tree with the nodes of both, in time linear in their sizes. Every node has a value.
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
        let values = self.inherited(&cells).zip(other.inherited(&cells)).map(Some).collect();
        Ok(Quadtree { cells, links, values })
    }

    /// For each of `cells`, which are in order and include all of ours, the nearest value above.
    fn inherited<'a>(&'a self, cells: &[Cell<D>]) -> impl Iterator<Item = Option<&'a T>> {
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
