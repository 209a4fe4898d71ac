//! Grows the tree of blocks from the root, in parallel, until every leaf is a proved cell.
//!
//! The top of the tree is expanded a level at a time. Each block that is left is the root of a subtree, which one thread
//! grows depth first. The subtrees are then joined in preorder, so the tree does not depend on the number of threads.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use nearball_engine::parallel;
use nearball_points::memory;

use super::Stop;
use super::merge::TreeWriter;
use super::pending::{Decision, PendingBlock};
use super::prover::Prover;
use crate::error::Error;
use crate::packed::Node;

/// The top of the tree is expanded until it has this number of subtrees. More subtrees share the
/// work more evenly among the threads, and make the top take more memory.
const TARGET_SUBTREES: usize = 2048;
/// The expansion also ends at this number of nodes, as a deep tree may never be that wide.
const MAX_TOP_NODES: usize = 8 * TARGET_SUBTREES;
/// The number of top nodes in one parallel round. Progress is reported after each round. A larger
/// round leaves threads idle less often, and holds more subtrees in memory at once.
const NODES_PER_ROUND: usize = 64;

/// How the growth of a tree ended.
pub(super) enum Growth<const D: usize> {
    /// The nodes of the whole tree, in preorder.
    Complete(Vec<Node<D>>),
    /// The tree passed a limit when this share of the top nodes was done.
    OverLimit { share_done: f64 },
}

/// What the threads may still spend between them.
pub(super) struct Limits {
    /// The nodes that are kept, which bound the memory.
    nodes: Allowance,
    /// The blocks that are decided, which bound the time. Merging gives nodes back, so the first limit does not.
    blocks: Allowance,
}

impl Limits {
    pub(super) fn new(nodes: u64, blocks: u64) -> Self {
        Self { nodes: Allowance(nodes.into()), blocks: Allowance(blocks.into()) }
    }

    fn are_spent(&self) -> bool {
        self.nodes.is_spent() || self.blocks.is_spent()
    }
}

struct Allowance(AtomicU64);

impl Allowance {
    /// The amount that a thread deducts at a time, so that it seldom writes to the counter.
    const PORTION: usize = 256;

    /// Deducts a portion if a thread has `used` that much more than it has `deducted`.
    fn charge(&self, used: usize, deducted: &mut usize) {
        if used >= *deducted + Self::PORTION {
            *deducted += Self::PORTION;
            self.0.update(Relaxed, Relaxed, |left| left.saturating_sub(Self::PORTION as u64));
        }
    }

    fn is_spent(&self) -> bool {
        self.0.load(Relaxed) == 0
    }
}

/// A node in the top of the tree.
enum TopNode<const D: usize> {
    /// The root of a subtree.
    Pending(PendingBlock<D>),
    Decided(Decision<D>),
}

/// Grows the whole tree, and tells `report` the share that is done after each round.
pub(super) fn grow<const D: usize>(
    prover: &Prover<'_, D>,
    max_nodes: u64,
    max_blocks: u64,
    mut report: impl FnMut(f64),
) -> Result<Growth<D>, Stop> {
    let top = expand_top(prover)?;
    let (mut tree, limits) = (TreeWriter::new(prover), Limits::new(max_nodes, max_blocks));
    for (number, round) in top.chunks(NODES_PER_ROUND).enumerate() {
        limits.nodes.0.store(max_nodes.saturating_sub(tree.len() as u64), Relaxed);
        let subtree_at = |node: &TopNode<D>| match node {
            TopNode::Pending(root) => grow_subtree(prover, *root, &limits).map(|(tree, _)| tree),
            TopNode::Decided(_) => Ok(TreeWriter::new(prover)),
        };
        let subtrees = parallel::try_map(round.iter().collect(), &subtree_at)
            .map_err(|refusal| Error::out_of_memory(refusal.bytes))?;
        for (node, subtree) in round.iter().zip(subtrees) {
            match node {
                TopNode::Decided(decision) => tree.push(decision)?,
                TopNode::Pending(_) => tree.append(subtree?)?,
            }
        }
        let share_done = (number * NODES_PER_ROUND + round.len()) as f64 / top.len() as f64;
        if limits.are_spent() {
            return Ok(Growth::OverLimit { share_done });
        }
        report(share_done);
    }
    Ok(Growth::Complete(tree.into_nodes()))
}

/// The top of the tree, in preorder.
fn expand_top<const D: usize>(prover: &Prover<'_, D>) -> Result<Vec<TopNode<D>>, Stop> {
    let mut top = vec![TopNode::Pending(PendingBlock::ROOT)];
    loop {
        let as_pending = |node: &TopNode<D>| {
            if let TopNode::Pending(block) = node { Some(*block) } else { None }
        };
        let level = memory::try_collect(top.iter().filter_map(as_pending))?;
        if level.is_empty() || level.len() >= TARGET_SUBTREES || top.len() >= MAX_TOP_NODES {
            return Ok(top);
        }
        let mut deeper = memory::try_with_capacity(top.len() + 2 * level.len())?;
        let mut decisions = decide_all(prover, level)?.into_iter();
        for node in top {
            if let TopNode::Pending(_) = node
                && let Some(decision) = decisions.next()
            {
                deeper.push(TopNode::Decided(decision));
                deeper.extend(decision.children().map(TopNode::Pending));
            } else {
                deeper.push(node);
            }
        }
        top = deeper;
    }
}

/// Decides each of `blocks`, in parallel.
pub(super) fn decide_all<const D: usize>(
    prover: &Prover<'_, D>,
    blocks: Vec<PendingBlock<D>>,
) -> Result<Vec<Decision<D>>, Stop> {
    let decisions = parallel::try_map(blocks, &|block| prover.decide(&block));
    decisions.map_err(|refusal| Error::out_of_memory(refusal.bytes))?.into_iter().collect()
}

/// Grows one subtree depth first, and also gives the number of blocks that it decided. If a limit is reached, the subtree is
/// left unfinished.
pub(super) fn grow_subtree<'p, 'a, const D: usize>(
    prover: &'p Prover<'a, D>,
    root: PendingBlock<D>,
    limits: &Limits,
) -> Result<(TreeWriter<'p, 'a, D>, usize), Stop> {
    let (mut tree, mut stack, mut decided) = (TreeWriter::new(prover), vec![root], 0);
    let (mut deducted_nodes, mut deducted_blocks) = (0, 0);
    while !limits.are_spent()
        && let Some(pending) = stack.pop()
    {
        let decision = prover.decide(&pending)?;
        tree.push(&decision)?;
        stack.extend(decision.children().rev());
        decided += 1;
        limits.nodes.charge(tree.len(), &mut deducted_nodes);
        limits.blocks.charge(decided, &mut deducted_blocks);
    }
    Ok((tree, decided))
}
