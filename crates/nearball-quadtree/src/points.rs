//! The compressed quadtree over points (Data-structure 3.1 C).

use std::ops::Range;

use crate::cell::Cell;
use crate::dyadic::MIN_LEVEL;
use crate::error::{Error, check_point};
use crate::tree::Quadtree;

/// Points with a `T` each, in Morton order, under a compressed quadtree.
///
/// Each distinct position is one leaf; points that coincide share it, in input order.
#[derive(Clone, Debug)]
pub struct PointQuadtree<const D: usize, T> {
    points: Vec<([f64; D], T)>,
    tree: Quadtree<D, Range<usize>>,
}

impl<const D: usize, T> PointQuadtree<D, T> {
    /// Builds the tree in O(n log n) time.
    pub fn new(points: impl IntoIterator<Item = ([f64; D], T)>) -> Result<Self, Error> {
        let mut points: Vec<_> = points.into_iter().collect();
        points.iter().enumerate().try_for_each(|(index, (point, _))| check_point(index, point))?;
        let leaf = |(point, _): &([f64; D], T)| Cell::at_level(point, MIN_LEVEL);
        points.sort_by_key(leaf);

        let mut end = 0;
        let leaves = points.chunk_by(|a, b| a.0 == b.0).map(|pile| {
            end += pile.len();
            (leaf(&pile[0]), end - pile.len()..end)
        });
        let mut tree = Quadtree::from_sorted(leaves.collect())?;
        for node in (0..tree.cells.len()).rev() {
            if tree.values[node].is_none() {
                let last = tree.links[node].end as usize - 1;
                let range = |node: usize| tree.values.get(node).cloned().flatten().unwrap_or(0..0);
                tree.values[node] = Some(range(node + 1).start..range(last).end);
            }
        }
        Ok(Self { points, tree })
    }

    /// All points, in Morton order.
    pub fn points(&self) -> &[([f64; D], T)] {
        &self.points
    }

    /// The tree. Each node's value is the range of [`points`](Self::points) that it holds.
    pub fn tree(&self) -> &Quadtree<D, Range<usize>> {
        &self.tree
    }

    /// The points inside `cell`, in O(log n) time.
    pub fn points_in(&self, cell: &Cell<D>) -> &[([f64; D], T)] {
        let range = self.tree.query(cell).enclosed.and_then(|node| node.value());
        range.map_or(&[], |range| &self.points[range.clone()])
    }
}
