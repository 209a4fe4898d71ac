//! The compressed quadtree over given cells: its construction, and cell queries.

use crate::cell::Cell;
use crate::error::Error;
use crate::morton;
use crate::node::Node;

/// The most cells that a tree takes. With the branching nodes, they still fit 32-bit links.
pub(crate) const MAX_CELLS: usize = (1 << 31) - 1;

/// Where a node stands in the tree. The root is its own parent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Links {
    pub(crate) parent: u32,
    /// A further ancestor. Jump lengths follow the skew binary numbers, so a search along the
    /// path to the root takes O(log depth) steps.
    pub(crate) jump: u32,
    /// The position just past the subtree.
    pub(crate) end: u32,
}

/// A static compressed quadtree whose nodes may carry a `T`.
///
/// Its nodes are [`Cell::ROOT`], the given cells, and the cells at which their paths branch: at
/// most twice as many as were given. They are stored flat, in preorder.
#[derive(Clone, Debug)]
pub struct Quadtree<const D: usize, T> {
    pub(crate) cells: Vec<Cell<D>>,
    pub(crate) links: Vec<Links>,
    pub(crate) values: Vec<Option<T>>,
}

/// Where a cell falls in a tree.
#[derive(Debug)]
#[non_exhaustive]
pub struct CellQuery<'a, const D: usize, T> {
    /// The deepest node that encloses the cell.
    pub enclosing: Node<'a, D, T>,
    /// The highest node that the cell encloses; all other such nodes lie below it. If the cell is
    /// itself a node, it is both this and `enclosing`.
    pub enclosed: Option<Node<'a, D, T>>,
    /// The number of nodes that the search compared with the cell: its cost, apart from any machine.
    pub steps: usize,
}

impl<const D: usize, T> Quadtree<D, T> {
    /// Builds the tree in O(n log n) time. The cells may nest, but not repeat.
    pub fn new(cells: impl IntoIterator<Item = (Cell<D>, T)>) -> Result<Self, Error> {
        let mut cells: Vec<_> = cells.into_iter().enumerate().collect();
        morton::sort(&mut cells, |(_, (cell, _))| *cell);
        if let Some([a, b]) = cells.array_windows().find(|[a, b]| a.1.0 == b.1.0) {
            return Err(Error::RepeatedCell(a.0, b.0));
        }
        Self::from_sorted(cells.into_iter().map(|(_, entry)| entry).collect())
    }

    /// Builds the tree in linear time from distinct cells in order.
    pub(crate) fn from_sorted(given: Vec<(Cell<D>, T)>) -> Result<Self, Error> {
        if given.len() > MAX_CELLS {
            return Err(Error::TooManyCells(MAX_CELLS));
        }
        let (cells, values) = with_branches(given).into_iter().rev().unzip();
        Ok(Self::from_preorder(cells, values))
    }

    /// Links all the nodes of a tree, from the root on.
    pub(crate) fn from_preorder(mut cells: Vec<Cell<D>>, mut values: Vec<Option<T>>) -> Self {
        cells.shrink_to_fit();
        values.shrink_to_fit();
        Self { links: link(&cells), cells, values }
    }

    /// The node of [`Cell::ROOT`].
    pub fn root(&self) -> Node<'_, D, T> {
        Node::new(self, 0)
    }

    /// The node with this [index](Node::index).
    pub fn node(&self, index: usize) -> Option<Node<'_, D, T>> {
        (index < self.cells.len()).then(|| Node::new(self, index))
    }

    /// All nodes in preorder. Reversed, it visits children before their parents.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_, D, T>> + ExactSizeIterator {
        self.root().subtree()
    }

    /// The deepest node that holds `point`, in O(log n) time at any depth.
    pub fn locate(&self, point: &[f64; D]) -> Result<Node<'_, D, T>, Error> {
        Ok(self.query(&Cell::of_point(point)?).enclosing)
    }

    /// The nodes just above and below `cell`, in O(log n) time at any depth.
    pub fn query(&self, cell: &Cell<D>) -> CellQuery<'_, D, T> {
        self.query_below(self.root(), cell)
    }

    /// [`query`](Self::query) for a cell that `top` encloses.
    pub(crate) fn query_below(&self, top: Node<'_, D, T>, cell: &Cell<D>) -> CellQuery<'_, D, T> {
        let mut steps = 0;
        let mut counted = |outcome| {
            steps += 1;
            outcome
        };
        // `top` precedes the cell or equals it.
        let below = &self.cells[top.index() + 1..top.end()];
        let previous = top.index() + below.partition_point(|node| counted(node <= cell));
        let enclosing = self.climb(previous, |node| counted(node.encloses(cell)));
        let first_inside = previous + usize::from(self.cells[previous] != *cell);
        let enclosed = self.node(first_inside).filter(|node| counted(cell.encloses(node.cell())));
        CellQuery { enclosing: Node::new(self, enclosing), enclosed, steps }
    }

    /// The first node from `start` upward that is large enough. The root must be.
    fn climb(&self, start: usize, mut large_enough: impl FnMut(&Cell<D>) -> bool) -> usize {
        let mut node = start;
        while !large_enough(&self.cells[node]) {
            let Links { parent, jump, .. } = self.links[node];
            node = if large_enough(&self.cells[jump as usize]) { parent } else { jump } as usize;
        }
        node
    }

    /// The bytes that the tree holds on the heap, without any that its values own.
    pub fn memory_usage(&self) -> usize {
        size_of_val(&*self.cells) + size_of_val(&*self.links) + size_of_val(&*self.values)
    }
}

/// Adds the root and the join of each two neighbours. The result is in reverse order.
fn with_branches<const D: usize, T>(given: Vec<(Cell<D>, T)>) -> Vec<(Cell<D>, Option<T>)> {
    let mut nodes: Vec<(Cell<D>, Option<T>)> = Vec::with_capacity(2 * given.len() + 1);
    // Nested ancestors of the latest node, each waiting for its first descendant to pass.
    let mut waiting = vec![Cell::ROOT];
    for (cell, value) in given.into_iter().rev() {
        let branch = nodes.last().map_or(cell, |(later, _)| cell.join(later));
        while let Some(done) = waiting.pop_if(|ancestor| ancestor.level() < branch.level()) {
            nodes.push((done, None));
        }
        waiting.pop_if(|ancestor| *ancestor == branch);
        if branch != cell {
            waiting.push(branch);
        }
        nodes.push((cell, Some(value)));
    }
    nodes.extend(waiting.into_iter().rev().map(|ancestor| (ancestor, None)));
    nodes
}

fn link<const D: usize>(cells: &[Cell<D>]) -> Vec<Links> {
    let end = cells.len() as u32;
    let mut links = vec![Links { parent: 0, jump: 0, end }; cells.len()];
    let mut depths = vec![0_u16; cells.len()];
    for node in 1..cells.len() {
        let mut parent = node - 1;
        while !cells[parent].encloses(&cells[node]) {
            links[parent].end = node as u32;
            parent = links[parent].parent as usize;
        }
        let once = links[parent].jump as usize;
        let twice = links[once].jump as usize;
        let equal_jumps = depths[parent] - depths[once] == depths[once] - depths[twice];
        let jump = if equal_jumps { twice } else { parent };
        links[node] = Links { parent: parent as u32, jump: jump as u32, end };
        depths[node] = depths[parent] + 1;
    }
    links
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Grid;

    #[test]
    fn climbing_a_deep_tree_takes_logarithmic_steps() {
        let chain = (-1000..500).map(|level| (Grid::new(level).unwrap().cell(&[0.0]).unwrap(), ()));
        let tree = Quadtree::new(chain).unwrap();
        for level in -1000..500 {
            let mut steps = 0;
            let found = tree.climb(1500, |cell| {
                steps += 1;
                cell.level() >= level
            });
            assert_eq!(tree.cells[found].level(), level);
            assert!(steps <= 60, "{steps} steps to level {level}");
        }
    }
}
