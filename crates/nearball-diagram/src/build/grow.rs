//! Grows the tree of blocks from the root, in parallel, until every leaf is a proved cell.
//!
//! One thread expands the top of the tree, as far as the anchors alone decide it. Each block that
//! is left is the root of a subtree, which one thread grows depth first. The subtrees are then
//! joined in preorder, so the tree does not depend on the number of threads.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nearball_engine::parallel;
use nearball_points::memory;
use nearball_search::Monitor;

use super::Stop;
use super::merge::TreeWriter;
use super::prover::{Decision, PendingBlock, Prover};
use crate::error::Error;
use crate::packed::Node;

/// The top of the tree is expanded until it has this number of subtrees. More subtrees share the
/// work more evenly among the threads, and leave more of it to the one thread that expands the top.
const TARGET_SUBTREES: usize = 2048;
/// The number of top nodes in one parallel round. Progress is reported after each round. A larger
/// round leaves threads idle less often, and holds more subtrees in memory at once.
const NODES_PER_ROUND: usize = 64;

/// How the growth of a tree ended.
pub(super) enum Growth<const D: usize> {
    /// The nodes of the whole tree, in preorder.
    Complete(Vec<Node<D>>),
    /// The tree passed its limit on nodes when this share of the top nodes was done.
    OverLimit { share_done: f64 },
}

/// The number of nodes that the threads of one round may still add between them.
struct NodeAllowance(AtomicUsize);

impl NodeAllowance {
    /// The number of nodes that a thread deducts at a time, so that it seldom writes to the
    /// counter.
    const PORTION: usize = 256;

    /// Deducts one portion, and says whether any allowance is left.
    fn deduct_portion(&self) -> bool {
        self.0.update(Relaxed, Relaxed, |left| left.saturating_sub(Self::PORTION)) > Self::PORTION
    }
}

/// A node in the top of the tree. Each node that is not decided is the root of a subtree.
enum TopNode<const D: usize> {
    /// The block has not been shown to its anchor.
    Unvisited(PendingBlock<D>),
    /// The block's anchor could not decide it.
    NeedsSearch(PendingBlock<D>),
    Decided(Decision<D>),
}

/// Grows the whole tree, and tells `report` the share that is done after each round.
pub(super) fn grow<const D: usize>(
    prover: &Prover<'_, D>,
    max_nodes: usize,
    monitor: Option<&Monitor>,
    mut report: impl FnMut(f64),
) -> Result<Growth<D>, Stop> {
    let top = expand_top(prover)?;
    let mut tree = TreeWriter::new(prover);
    for (number, round) in top.chunks(NODES_PER_ROUND).enumerate() {
        let allowance = NodeAllowance(AtomicUsize::new(max_nodes.saturating_sub(tree.len())));
        let subtree_at = |node: &TopNode<D>| match node {
            TopNode::Unvisited(root) | TopNode::NeedsSearch(root) => {
                grow_subtree(prover, *root, &allowance, monitor)
            }
            TopNode::Decided(_) => Ok(TreeWriter::new(prover)),
        };
        let subtrees = parallel::try_map(round.iter().collect(), &subtree_at)
            .map_err(|refusal| Error::out_of_memory(refusal.bytes))?;
        for (node, subtree) in round.iter().zip(subtrees) {
            match node {
                TopNode::Decided(decision) => tree.push(decision)?,
                _ => tree.append(subtree?)?,
            }
        }
        let share_done = (number * NODES_PER_ROUND + round.len()) as f64 / top.len() as f64;
        if allowance.0.into_inner() == 0 {
            return Ok(Growth::OverLimit { share_done });
        }
        report(share_done);
    }
    Ok(Growth::Complete(tree.into_nodes()))
}

/// The top of the tree, in preorder. Each pass goes one level deeper where the anchors decide a
/// block.
fn expand_top<const D: usize>(prover: &Prover<'_, D>) -> Result<Vec<TopNode<D>>, Error> {
    let mut top = vec![TopNode::Unvisited(PendingBlock::ROOT)];
    loop {
        let len_before = top.len();
        for node in std::mem::take(&mut top) {
            // A node gives at most itself and two children.
            memory::try_reserve(&mut top, 3)?;
            let TopNode::Unvisited(pending) = node else {
                top.push(node);
                continue;
            };
            match prover.decide_by_anchor(&pending)? {
                Some(decision) => {
                    top.push(TopNode::Decided(decision));
                    top.extend(decision.children().map(TopNode::Unvisited));
                }
                None => top.push(TopNode::NeedsSearch(pending)),
            }
        }
        let subtrees = top.iter().filter(|node| !matches!(node, TopNode::Decided(_))).count();
        if top.len() == len_before || subtrees >= TARGET_SUBTREES {
            return Ok(top);
        }
    }
}

/// Grows one subtree depth first. If the allowance runs out, the subtree is left unfinished.
fn grow_subtree<'a, const D: usize>(
    prover: &'a Prover<'a, D>,
    root: PendingBlock<D>,
    allowance: &NodeAllowance,
    monitor: Option<&Monitor>,
) -> Result<TreeWriter<'a, D>, Stop> {
    let (mut tree, mut stack, mut deducted) = (TreeWriter::new(prover), vec![root], 0);
    while let Some(pending) = stack.pop() {
        if monitor.is_some_and(Monitor::is_cancelled) {
            return Err(nearball_search::Error::Cancelled.into());
        }
        if tree.len() >= deducted + NodeAllowance::PORTION {
            deducted += NodeAllowance::PORTION;
            if !allowance.deduct_portion() {
                break;
            }
        }
        let decision = prover.decide(&pending)?;
        tree.push(&decision)?;
        stack.extend(decision.children().rev());
    }
    Ok(tree)
}
