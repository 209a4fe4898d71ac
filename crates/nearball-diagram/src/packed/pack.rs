//! Packs a binary tree of cells into lookup tables.
//!
//! A table with a longer stride saves steps in a query, but repeats the entry of each cell that
//! ends above the table's full depth. Dynamic programming chooses the strides with the least total
//! *cost*, which counts the bytes of the tables and a charge for each step. That choice takes
//! linear time.
//!
//! There is no record of how the three costs below were chosen. To compare other values, read the
//! sizes and the query times that `cargo xtask bench --compare diagrams fields` prints.

use std::iter::repeat_n;

use nearball_points::memory;
use nearball_quadtree::Cell;

use super::{BitArray, Hole, MAX_STRIDE, RawTree, max_stride};
use crate::error::Error;
use crate::numbering::Numbering;
use crate::summary::{PerRule, Rule, Structure};

/// The bytes of a typical entry, which has 14 bits. The true width is known only after the choice.
const ENTRY_COST: f32 = 1.75;
/// About the bytes that a table takes besides its entries: its stride, and its record in memory.
const TABLE_COST: f32 = 13.0;
/// The number of bytes that are worth spending to save one step on the way to one cell. A higher
/// cost gives faster queries and a larger file.
const STEP_COST: f32 = 0.25;

/// The answer of a cell during a build, before packing gives the answer a slot.
///
/// In a diagram, the code is the witness's id in the index. In a field, a number's code is its bits. A point's
/// code is its position in the build's catalogue, and so is a centroid's, with [`CENTROID_BIT`] set.
pub(crate) type AnswerCode = u64;

/// The sign bit, which no distance has.
pub(crate) const CENTROID_BIT: AnswerCode = 1 << 63;

/// A node of the binary tree that a build grows. The tree is a list of its nodes in preorder.
#[derive(Clone, Debug)]
pub(crate) enum Node<const D: usize> {
    /// A block that is halved. The subtree of the lower half follows, and then that of the upper.
    Split,
    /// A block that holds no valid query.
    Empty,
    Cell(AnswerCode, Rule),
    /// A far cell, with this answer code, around this cube. The subtree of the cube follows.
    Hole(u32, Box<Cell<D>>),
}

/// Packs the tree of `nodes`. Also gives the answer in each slot, for near cells and for far ones.
pub(crate) fn pack<const D: usize>(
    nodes: &[Node<D>],
    structure: Structure,
) -> Result<(RawTree<D>, PerRule<Vec<AnswerCode>>), Error> {
    let PerRule { near, far } = assign_slots(nodes, structure)?;
    let slots = near.values.len().max(far.values.len());
    let layout = Layout::choose(nodes)?;
    let (tables, holes) = layout.tables_and_holes()?;
    // This is the inverse of `RawTree::decode`.
    let entry_of = |node: usize| match nodes[node] {
        Node::Empty => 0,
        Node::Cell(code, Rule::Near) => 2 * near.number_of[&code],
        Node::Cell(code, Rule::Far) => 2 * far.number_of[&code] + 1,
        Node::Split => (2 * slots + tables.partition_point(|&table| table < node)) as u32,
        Node::Hole(..) => {
            (2 * slots + tables.len() + holes.partition_point(|&hole| hole < node)) as u32
        }
    };
    let strides = memory::try_collect(tables.iter().map(|&table| layout.strides[table]))?;
    let mut entries = memory::try_with_capacity(strides.iter().map(|&stride| 1 << stride).sum())?;
    for &table in &tables {
        for (node, repeats) in layout.targets_of_table(table) {
            entries.extend(repeat_n(entry_of(node), repeats));
        }
    }
    let mut hole_records = memory::try_with_capacity(holes.len())?;
    for &node in &holes {
        if let Node::Hole(code, cube) = &nodes[node] {
            let slot = far.number_of[&AnswerCode::from(*code)];
            hole_records.push(Hole { cube: **cube, slot, inner: entry_of(node + 1) });
        }
    }
    let entries = BitArray::new(&entries)?;
    let tree = RawTree { slots, root: entry_of(0), strides, holes: hole_records, entries };
    Ok((tree, PerRule { near: near.values, far: far.values }))
}

/// Numbers the distinct answers in the order of their first use, so that neighbouring cells read neighbouring memory.
/// Centroids come after all other answers of near cells.
fn assign_slots<const D: usize>(
    nodes: &[Node<D>],
    structure: Structure,
) -> Result<PerRule<Numbering<AnswerCode>>, Error> {
    let answers = nodes.iter().filter_map(|node| match *node {
        Node::Cell(code, rule) => Some((code, rule)),
        Node::Hole(code, _) => Some((code.into(), Rule::Far)),
        Node::Split | Node::Empty => None,
    });
    let (mut near, mut far) = (Numbering::new(), Numbering::new());
    for (code, rule) in answers.clone().filter(|(code, _)| code & CENTROID_BIT == 0) {
        // In a diagram, one witness may serve cells of both rules, so both use the same slots.
        if structure == Structure::Diagram || rule == Rule::Near {
            near.add(code)?;
        }
        if structure == Structure::Diagram || rule == Rule::Far {
            far.add(code)?;
        }
    }
    // An empty block is stored as a near cell with slot 0, so that slot must exist.
    if near.values.is_empty() {
        near.add(0)?;
    }
    for (code, _) in answers.filter(|(code, _)| code & CENTROID_BIT != 0) {
        near.add(code)?;
    }
    Ok(PerRule { near, far })
}

/// The choice of tables for a tree. A node is named by its position in `nodes`.
struct Layout<'a, const D: usize> {
    nodes: &'a [Node<D>],
    /// For each node that is a split, the best stride for a table that begins there.
    strides: Vec<u8>,
    /// For each node that is a split, the root of its upper half. Its lower half is the next node.
    upper_halves: Vec<u32>,
}

/// What the dynamic programme knows about a subtree.
#[derive(Clone, Copy)]
struct Subtree {
    root: u32,
    /// The number of cells, without those inside holes.
    cells: f32,
    /// The height, capped at the longest stride.
    height: u8,
    /// `costs[d]` is the sum of the least costs of the subtrees whose roots are `d` levels down. So
    /// a table of stride `d` at this root costs `costs[d]` besides itself.
    costs: [f32; MAX_STRIDE as usize + 1],
}

impl<'a, const D: usize> Layout<'a, D> {
    /// Finds the cheapest stride at every split, from the leaves up.
    fn choose(nodes: &'a [Node<D>]) -> Result<Self, Error> {
        let mut strides = memory::try_filled(nodes.len(), 0)?;
        let mut upper_halves = memory::try_filled(nodes.len(), 0)?;
        // In reverse preorder, the subtrees of a node's children are on top of this stack.
        let mut stack: Vec<Subtree> = Vec::new();
        for (position, node) in nodes.iter().enumerate().rev() {
            let mut subtree =
                Subtree { root: position as u32, cells: 1.0, height: 0, costs: [0.0; _] };
            if let Node::Hole(..) = node {
                // A hole may have only one entry, so no table may go deeper than the hole. Its
                // inside costs the same whichever table ends here, and is left out.
                stack.pop();
                subtree.costs[1..].fill(f32::INFINITY);
            } else if let (Node::Split, &[.., upper, lower]) = (node, &stack[..]) {
                stack.truncate(stack.len() - 2);
                subtree.cells = lower.cells + upper.cells;
                subtree.height = (lower.height.max(upper.height) + 1).min(max_stride(D));
                for depth in 1..subtree.costs.len() {
                    subtree.costs[depth] = lower.costs[depth - 1] + upper.costs[depth - 1];
                }
                let cost = |stride: u8| {
                    ENTRY_COST * (1 << stride) as f32 + subtree.costs[usize::from(stride)]
                };
                let stride =
                    (1..=subtree.height).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(1);
                subtree.costs[0] = cost(stride) + TABLE_COST + STEP_COST * subtree.cells;
                (strides[position], upper_halves[position]) = (stride, upper.root);
            }
            stack.push(subtree);
        }
        Ok(Self { nodes, strides, upper_halves })
    }

    /// The nodes that the table at `split` points to, in order, each with its number of entries.
    fn targets_of_table(&self, split: usize) -> impl Iterator<Item = (usize, usize)> {
        let mut stack = vec![(split, 1 << self.strides[split])];
        std::iter::from_fn(move || {
            let (mut node, mut entries) = stack.pop()?;
            while entries > 1 && matches!(self.nodes[node], Node::Split) {
                entries /= 2;
                stack.push((self.upper_halves[node] as usize, entries));
                node += 1;
            }
            Some((node, entries))
        })
    }

    /// The nodes at which tables begin, and the nodes that are holes, each in preorder.
    fn tables_and_holes(&self) -> Result<(Vec<usize>, Vec<usize>), Error> {
        let (mut tables, mut holes, mut stack) = (Vec::new(), Vec::new(), vec![0]);
        while let Some(node) = stack.pop() {
            match self.nodes[node] {
                Node::Split => {
                    memory::try_reserve(&mut tables, 1)?;
                    tables.push(node);
                    memory::try_reserve(&mut stack, 1 << self.strides[node])?;
                    stack.extend(self.targets_of_table(node).map(|(target, _)| target));
                }
                Node::Hole(..) => {
                    memory::try_reserve(&mut holes, 1)?;
                    holes.push(node);
                    stack.push(node + 1);
                }
                Node::Empty | Node::Cell(..) => {}
            }
        }
        tables.sort_unstable();
        holes.sort_unstable();
        Ok((tables, holes))
    }
}
