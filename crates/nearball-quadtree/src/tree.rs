//! [`Quadtree`], the compressed quadtree over given cells: its construction, and cell queries.
//!
//! The nodes are stored in preorder, which is the Morton order of their cells. A query therefore
//! needs no descent. A binary search finds the last node that does not come after the query's cell,
//! and a climb from that node finds the deepest one around the cell. Both take O(log n) steps.

use alloc::vec;
use alloc::vec::Vec;

use crate::cell::Cell;
use crate::error::Error;
use crate::morton;
use crate::node::Node;

/// The most cells that a tree takes. With the branching nodes, they still fit 32-bit links.
pub(crate) const MAX_CELLS: usize = (1 << 31) - 1;

/// Where a node stands in the tree. Each field is a node's position in preorder.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Links {
    /// The node's parent. The root is its own parent.
    pub(crate) parent: u32,
    /// The parent or a higher ancestor. Jump lengths follow the skew binary numbers, so a search
    /// along the path to the root takes O(log depth) steps.
    pub(crate) jump: u32,
    /// The position just past the subtree.
    pub(crate) end: u32,
}

/// A static compressed quadtree whose nodes may carry a `T`.
///
/// Its nodes are [`Cell::ROOT`], the given cells, and the cells at which their paths branch: at
/// most twice as many as were given. They are stored flat, in preorder.
///
/// ```
/// use nearball_quadtree::{Grid, Quadtree};
///
/// let (town, park) = (Grid::new(4)?.cell(&[0.0, 0.0])?, Grid::new(1)?.cell(&[2.0, 2.0])?);
/// let tree = Quadtree::new([(town, "town"), (park, "park")])?;
/// assert_eq!(tree.locate(&[3.0, 3.0])?.value(), Some(&"park"));
/// assert_eq!(tree.locate(&[9.0, 3.0])?.value(), Some(&"town"));
/// # Ok::<(), nearball_quadtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Quadtree<const D: usize, T> {
    /// Each node's cell, strictly ascending from the root. The other two vectors have the same
    /// order.
    pub(crate) cells: Vec<Cell<D>>,
    pub(crate) links: Vec<Links>,
    /// Each node's value. A node with none is the root, or has at least two children.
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
    /// The number of nodes compared with the cell: a measure of cost that does not depend on the
    /// machine.
    pub steps: usize,
}

impl<const D: usize, T> Quadtree<D, T> {
    /// Builds the tree in O(n log n) time. The cells may nest, but not repeat.
    ///
    /// # Errors
    ///
    /// [`Error::RepeatedCell`] with the positions of two equal cells, and [`Error::TooManyCells`]
    /// for more than 2³¹ − 1 cells.
    pub fn new(cells: impl IntoIterator<Item = (Cell<D>, T)>) -> Result<Self, Error> {
        let mut cells: Vec<_> = cells.into_iter().enumerate().collect();
        morton::sort(&mut cells, |(_, (cell, _))| *cell);
        if let Some([a, b]) = cells.array_windows().find(|[a, b]| a.1.0 == b.1.0) {
            return Err(Error::RepeatedCell(a.0, b.0));
        }
        Self::from_sorted(cells.into_iter().map(|(_, entry)| entry).collect())
    }

    /// Builds the tree in linear time from distinct cells in Morton order.
    pub(crate) fn from_sorted(given: Vec<(Cell<D>, T)>) -> Result<Self, Error> {
        if given.len() > MAX_CELLS {
            return Err(Error::TooManyCells(MAX_CELLS));
        }
        let (cells, values) = with_branches(given).into_iter().rev().unzip();
        Ok(Self::from_preorder(cells, values))
    }

    /// Builds the tree from all of its nodes in preorder, the root and the branching nodes
    /// included.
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

    /// The value of the node with this [index](Node::index), to change.
    pub fn value_mut(&mut self, index: usize) -> Option<&mut T> {
        self.values.get_mut(index)?.as_mut()
    }

    /// Every cell that has a value, in preorder, with that value to change.
    pub fn values_mut(&mut self) -> impl Iterator<Item = (&Cell<D>, &mut T)> {
        let nodes = self.cells.iter().zip(&mut self.values);
        nodes.filter_map(|(cell, value)| Some((cell, value.as_mut()?)))
    }

    /// A summary of each node's subtree, in a vector by [index](Node::index). A node's summary starts
    /// as `own(node)`. Then `merge` adds to it the finished summary of each child, in Morton order.
    ///
    /// ```
    /// use nearball_quadtree::{Cell, Quadtree};
    ///
    /// let tree = Quadtree::new([(Cell::of_point(&[1.0])?, 20), (Cell::of_point(&[5.0])?, 3)])?;
    /// let sums = tree.fold_up(|node| *node.value().unwrap_or(&0), |sum, child| *sum += child);
    /// assert_eq!(sums[tree.root().index()], 23);
    /// # Ok::<(), nearball_quadtree::Error>(())
    /// ```
    pub fn fold_up<'a, U>(
        &'a self,
        own: impl FnMut(Node<'a, D, T>) -> U,
        mut merge: impl FnMut(&mut U, &U),
    ) -> Vec<U> {
        let mut summaries: Vec<_> = self.nodes().map(own).collect();
        for node in self.nodes().rev() {
            for child in node.children() {
                let (before, from_child) = summaries.split_at_mut(child.index());
                merge(&mut before[node.index()], &from_child[0]);
            }
        }
        summaries
    }

    /// The deepest node that holds `point`, in O(log n) time at any depth.
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if a coordinate is not finite or is past 1e150 in magnitude.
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
        // `top` never comes after the cell in Morton order, so the binary search can leave it out.
        let below = &self.cells[top.index() + 1..top.end()];
        let previous = top.index() + below.partition_point(|node| counted(node <= cell));
        let enclosing = self.climb(previous, |node| counted(node.encloses(cell)));
        let first_inside = previous + usize::from(self.cells[previous] != *cell);
        let enclosed = self.node(first_inside).filter(|node| counted(cell.encloses(node.cell())));
        CellQuery { enclosing: Node::new(self, enclosing), enclosed, steps }
    }

    /// The first node on the path from `start` to the root that passes `large_enough`. The root
    /// must pass, and so must every ancestor of a node that passes.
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

/// Completes cells in Morton order to the nodes of a tree, in reverse preorder. It adds the root,
/// and the smallest cell around each two consecutive cells, which is where their paths branch.
fn with_branches<const D: usize, T>(given: Vec<(Cell<D>, T)>) -> Vec<(Cell<D>, Option<T>)> {
    let mut nodes: Vec<(Cell<D>, Option<T>)> = Vec::with_capacity(2 * given.len() + 1);
    // The branching cells around the latest node that are not yet in `nodes`, largest first. Each
    // one is added once all the cells inside it have been.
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

/// The links of the nodes with these cells, which are in preorder.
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
        // If the two jumps up from the parent are equally long, this node's jump spans them both.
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
