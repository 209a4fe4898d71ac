//! Writes the prover's decisions down as a tree, and merges sibling cells that one answer can
//! serve.
//!
//! If both halves of a block are near cells, any answer in both of their windows is valid all over
//! the block. Where the function is flat, that intersection is far wider than the window that
//! the block could get from its own centre, so merging can go on for many levels.

use nearball_points::memory;
use nearball_quadtree::Cell;

use super::near::Window;
use super::pending::Decision;
use super::prover::Prover;
use crate::block::Block;
use crate::error::Error;
use crate::packed::Node;
use crate::summary::Rule;

/// A tree that is being written in preorder.
pub(super) struct TreeWriter<'p, 'a, const D: usize> {
    prover: &'p Prover<'a, D>,
    nodes: Vec<Node<D>>,
    /// What each ancestor of the next node still waits for, from the root down.
    ancestors: Vec<WaitingFor<D>>,
    /// The window of the whole tree, if the tree is finished and is a single near cell.
    root_window: Option<Window>,
}

/// The subtree that an unfinished node needs next.
enum WaitingFor<const D: usize> {
    LowerHalf(Block<D>),
    /// The window is that of the lower half, if the lower half is a single near cell.
    UpperHalf(Block<D>, Option<Window>),
    InsideOfHole,
}

impl<'p, 'a, const D: usize> TreeWriter<'p, 'a, D> {
    pub(super) fn new(prover: &'p Prover<'a, D>) -> Self {
        Self { prover, nodes: Vec::new(), ancestors: Vec::new(), root_window: None }
    }

    /// The number of nodes so far.
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn into_nodes(self) -> Vec<Node<D>> {
        self.nodes
    }

    /// Adds the next node in preorder.
    pub(super) fn push(&mut self, decision: &Decision<D>) -> Result<(), Error> {
        memory::try_reserve(&mut self.nodes, 1)?;
        match *decision {
            Decision::Split(pending) => {
                self.push_inner(Node::Split, WaitingFor::LowerHalf(pending.block));
                Ok(())
            }
            Decision::FarWithHole(code, hole) => {
                // `Box::new` aborts where memory is short, and the number of holes grows with the input.
                // So this checks that memory is left.
                memory::check_available(size_of::<Cell<D>>())?;
                self.push_inner(Node::Hole(code, Box::new(hole)), WaitingFor::InsideOfHole);
                Ok(())
            }
            Decision::Near(code, window) => self.push_leaf(Node::Cell(code, Rule::Near), window),
            Decision::Far(code) => self.push_leaf(Node::Cell(code.into(), Rule::Far), None),
            Decision::Empty => self.push_leaf(Node::Empty, None),
        }
    }

    /// Adds a whole subtree in the place of the next node.
    pub(super) fn append(&mut self, subtree: Self) -> Result<(), Error> {
        memory::try_reserve(&mut self.nodes, subtree.len())?;
        self.nodes.extend(subtree.nodes);
        self.finish_ancestors(subtree.root_window)
    }

    fn push_inner(&mut self, node: Node<D>, waiting_for: WaitingFor<D>) {
        self.nodes.push(node);
        self.ancestors.push(waiting_for);
    }

    fn push_leaf(&mut self, node: Node<D>, window: Option<Window>) -> Result<(), Error> {
        self.nodes.push(node);
        self.finish_ancestors(window)
    }

    /// Finishes each ancestor that waited only for the subtree just written, and merges its halves
    /// if it can. `window` is that subtree's, if the subtree is a single near cell.
    fn finish_ancestors(&mut self, mut window: Option<Window>) -> Result<(), Error> {
        while let Some(waiting_for) = self.ancestors.pop() {
            window = match (waiting_for, window) {
                (WaitingFor::LowerHalf(block), lower) => {
                    self.ancestors.push(WaitingFor::UpperHalf(block, lower));
                    return Ok(());
                }
                (WaitingFor::UpperHalf(block, Some(lower)), Some(upper)) => {
                    self.merge_halves(&block, lower.intersection(upper))?
                }
                (WaitingFor::UpperHalf(..) | WaitingFor::InsideOfHole, _) => None,
            };
        }
        self.root_window = window;
        Ok(())
    }

    /// Replaces the last split and its two cells with one cell, if some answer stays in `window`
    /// all over `block`. Gives the window back if it has done so.
    fn merge_halves(&mut self, block: &Block<D>, window: Window) -> Result<Option<Window>, Error> {
        let Some(code) = self.prover.merged_answer(block, window)? else { return Ok(None) };
        self.nodes.splice(self.nodes.len() - 3.., [Node::Cell(code, Rule::Near)]);
        Ok(Some(window))
    }
}
