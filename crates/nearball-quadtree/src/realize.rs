//! The nodes that realise a shape's grid approximation (Lemma 3.2).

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
    /// The highest node inside each of those cells that has one.
    pub inside: Vec<Node<'a, D, T>>,
    /// Larger nodes that meet the shape. They include the deepest node around each of those cells
    /// that is not a node itself, such as a cell in the gap of a compressed edge.
    pub around: Vec<Node<'a, D, T>>,
    /// The number of nodes looked at: the cost, apart from any machine.
    pub steps: usize,
}

impl<const D: usize, T> Quadtree<D, T> {
    /// The nodes that stand for [`grid.cover(shape)`](Grid::cover), without listing that cover.
    ///
    /// For the grid [`approximating`](Grid::approximating) the shape within δ, there are O(1/δ^D)
    /// of them, and this takes O(log n + 1/δ^D) time at any depth.
    pub fn realize(
        &self,
        shape: &impl Shape<D>,
        grid: Grid,
    ) -> Result<Realization<'_, D, T>, Error> {
        let mut found = Realization { inside: Vec::new(), around: Vec::new(), steps: 0 };
        let meets = |cell: &Cell<D>| shape.distance_to(&cell.bounds()) <= 0.0;
        let seeds = grid.seeds(&shape.bounds())?;
        let Some((first, last)) = seeds.first().zip(seeds.last()) else { return Ok(found) };
        // Most seeds share a small subtree, which shortens the search for each.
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
        // Seeds may share the node around them. The sort merges the few runs that they leave.
        let mut around: Vec<_> = found.around.drain(..).map(Node::index).collect();
        around.sort();
        around.dedup();
        found.around.extend(around.into_iter().filter_map(|index| self.node(index)));
        Ok(found)
    }
}
