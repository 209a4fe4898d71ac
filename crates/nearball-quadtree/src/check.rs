//! The check that a [`Quadtree`] is well formed, for tests and debugging.

use crate::cell::Cell;
use crate::error::Error;
use crate::tree::{Links, Quadtree};

impl<const D: usize, T> Quadtree<D, T> {
    /// Verifies the tree's invariants in linear time.
    ///
    /// # Errors
    ///
    /// [`Error::Malformed`], which names the first node that breaks an invariant.
    pub fn check(&self) -> Result<(), Error> {
        let first = (0..self.cells.len()).find_map(|node| Some((node, self.defect(node)?)));
        first.map_or(Ok(()), |(node, defect)| Err(Error::Malformed { node, defect }))
    }

    /// The invariant that `node` breaks, if any, worded to follow "node 7" in a message.
    fn defect(&self, node: usize) -> Option<&'static str> {
        let Links { parent, jump, end } = self.links[node];
        let (parent, jump, end) = (parent as usize, jump as usize, end as usize);
        let cell = &self.cells[node];
        if !(node + 1..=self.cells.len()).contains(&end)
            || !cell.encloses(&self.cells[end - 1])
            || self.cells.get(end).is_some_and(|next| cell.encloses(next))
        {
            return Some("has a subtree that differs from the nodes inside it");
        }
        if node == 0 {
            return (*cell != Cell::ROOT).then_some("is not the root cell");
        }
        let previous = &self.cells[node - 1];
        if previous >= cell {
            Some("is out of order")
        } else if parent >= node || self.cells[parent] != previous.join(cell) {
            Some("does not hang from the cell where it parts from its predecessor")
        } else if jump > parent || !self.cells[jump].encloses(cell) {
            Some("jumps to a node that is no ancestor")
        } else if self.values[node].is_none() && self.node(node)?.children().nth(1).is_none() {
            Some("neither has a value nor branches")
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_finds_each_kind_of_damage() {
        let cells = [1.0, 2.0, 3.0, 9.0].map(|x| (Cell::of_point(&[x]).unwrap(), ()));
        let tree = Quadtree::new(cells).unwrap();
        tree.check().unwrap();
        let damages: [fn(&mut Quadtree<1, ()>); 6] = [
            |tree| tree.cells[0] = tree.cells[1],
            |tree| tree.cells.swap(5, 6),
            |tree| tree.links[2].end -= 1,
            |tree| tree.links[5].parent = 1,
            |tree| tree.links[7].jump = 3,
            |tree| tree.values[3] = None,
        ];
        for (kind, damage) in damages.iter().enumerate() {
            let mut broken = tree.clone();
            damage(&mut broken);
            assert!(broken.check().is_err(), "damage {kind} went unseen");
        }
    }
}
