//! The fast index's tree as the paper's stages. A subtree's key is its link, and a single item's
//! is its position, in the upper half beside a count of 0.

use super::{CenterCell, CenterCells, CenterRanks, Counter, by_cells};
use crate::answer::Bracket;
use crate::error::{Error, Item, check_point, check_range};
use crate::index::PointIndex;
use crate::search::counted;
use crate::tree::{Child, Extent, LEAF_SIZE, Link, Tree};

impl<const D: usize> CenterCells<D> for PointIndex<D> {
    fn center_count(&self) -> usize {
        self.len()
    }

    fn cells_near(
        &self,
        query: &[f64; D],
        radius: f64,
        _: &mut usize,
    ) -> Result<Vec<CenterCell<D>>, Error> {
        check_range(radius, 0.0)?;
        check_point(Item::Query, query)?;
        if self.is_periodic() {
            return Err(Error::Periodic("a search by cells"));
        }
        Ok(self.tree.child_cells(0).collect())
    }

    fn split(&self, cell: &CenterCell<D>, parts: &mut Vec<CenterCell<D>>) {
        match self.tree.subtree(cell) {
            Some(Child::Node(node)) => parts.extend(self.tree.child_cells(node)),
            Some(Child::Leaf(leaf)) => {
                parts.extend(self.tree.leaf_positions(leaf).filter_map(|at| self.tree.single(at)));
            }
            None => {}
        }
    }

    fn member(&self, cell: &CenterCell<D>) -> Option<(usize, CenterCell<D>)> {
        let mut child = self.tree.subtree(cell);
        let position = loop {
            match child {
                Some(Child::Node(node)) => child = Some(self.tree.children(node).next()?.1.child()),
                Some(Child::Leaf(leaf)) => break leaf * LEAF_SIZE,
                None => break (cell.key >> 32) as usize,
            }
        };
        self.tree.single(position).map(|single| (self.tree.id(position), single))
    }
}

impl<const D: usize> CenterRanks<D> for PointIndex<D> {
    fn kth_center(&self, query: &[f64; D], k: usize, work: &mut usize) -> Result<Bracket, Error> {
        if self.tree.has_radii() {
            return by_cells::kth_center(self, query, k, work);
        }
        let (bracket, opened) = counted(|| self.estimate(query, k));
        *work += opened;
        bracket
    }
}

impl<const D: usize> Counter<D> for PointIndex<D> {
    fn count_within(
        &self,
        query: &[f64; D],
        radius: f64,
        delta: f64,
        work: &mut usize,
    ) -> Result<usize, Error> {
        let (count, opened) = counted(|| self.count(query, radius, delta));
        *work += opened;
        count
    }
}

impl<const D: usize> Tree<D> {
    fn child_cells(&self, node: usize) -> impl Iterator<Item = CenterCell<D>> {
        self.children(node).map(move |(lane, link)| {
            let Extent { centers, radii: [min_radius, max_radius] } = self.child_extent(node, lane);
            let key = link.to_lane().to_bits();
            CenterCell { centers, min_radius, max_radius, count: link.count(), key }
        })
    }

    fn single(&self, position: usize) -> Option<CenterCell<D>> {
        let (center, radius) = (position < self.len).then(|| self.item(position))?;
        Some(CenterCell::single(center, radius, (position as u64) << 32))
    }

    /// What a cell's key links to, unless it is a single item's or foreign.
    fn subtree(&self, cell: &CenterCell<D>) -> Option<Child> {
        let link = Link::from_lane(f64::from_bits(cell.key));
        let exists = match link.child() {
            Child::Node(node) => node < self.nodes.len(),
            Child::Leaf(leaf) => leaf < self.leaves.len(),
        };
        (exists && link.count() > 0).then(|| link.child())
    }
}
