//! The nodes that realise a shape's grid approximation (Lemma 3.2).
//!
//! Most cells of a grid are not nodes of a compressed tree. The nodes that *realise* a cell stand
//! in for it: the highest node inside the cell, and the deepest node around it. The paper's index
//! starts its searches for centres and for large balls from these nodes.

use alloc::vec::Vec;

use crate::cell::Cell;
use crate::error::Error;
use crate::grid::Grid;
use crate::node::Node;
use crate::shape::Shape;
use crate::tree::Quadtree;

/// The nodes that stand for the cells of one grid that meet a shape. Each list is in preorder.
#[derive(Debug)]
#[non_exhaustive]
pub struct Realization<'a, const D: usize, T> {
    /// For each grid cell that meets the shape and encloses any node, the highest such node.
    pub inside: Vec<Node<'a, D, T>>,
    /// Nodes that meet the shape and are larger than the grid's cells. For each grid cell that
    /// meets the shape and is not a node itself, they include the deepest node around that cell.
    pub around: Vec<Node<'a, D, T>>,
    /// The number of nodes looked at: a measure of cost that does not depend on the machine.
    pub steps: usize,
}

impl<const D: usize, T> Quadtree<D, T> {
    /// The nodes that stand for [`grid.cover(shape)`](Grid::cover), without listing that cover.
    ///
    /// For the grid [`approximating`](Grid::approximating) the shape within δ, there are O(1/δ^D)
    /// such nodes, and finding them takes O(log n + 1/δ^D) time at any depth.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if the shape's bounds have a NaN.
    pub fn realize(
        &self,
        shape: &impl Shape<D>,
        grid: Grid,
    ) -> Result<Realization<'_, D, T>, Error> {
        let mut found = Realization { inside: Vec::new(), around: Vec::new(), steps: 0 };
        let meets = |cell: &Cell<D>| shape.distance_to(&cell.bounds()) <= 0.0;
        let seeds = grid.seeds(&shape.bounds())?;
        let Some((first, last)) = seeds.first().zip(seeds.last()) else { return Ok(found) };
        // The seeds are the few large cells that cover the shape. They usually lie in one small
        // subtree, so that subtree is found once, and the search for each seed starts there.
        let common = self.query(&first.join(last));
        found.steps += common.steps;
        for seed in seeds.into_iter().filter(meets) {
            let query = self.query_below(common.enclosing, &seed);
            found.steps += query.steps;
            if query.enclosing.cell() != &seed {
                found.around.push(query.enclosing);
            }
            let Some(top) = query.enclosed else { continue };
            top.descend(|node| {
                found.steps += 1;
                if node.cell().level() > grid.level() {
                    let is_met = meets(node.cell());
                    found.around.extend(is_met.then_some(node));
                    return is_met;
                }
                let cell = Cell::at_level(&node.cell().corner(), grid.level());
                found.inside.extend(meets(&cell).then_some(node));
                false
            });
        }
        // Several seeds may have the same node around them, so repeats are removed. Each seed has
        // added its nodes in preorder, and the stable sort only has to merge those few runs.
        let mut around: Vec<_> = found.around.drain(..).map(Node::index).collect();
        around.sort();
        around.dedup();
        found.around.extend(around.into_iter().filter_map(|index| self.node(index)));
        Ok(found)
    }
}
