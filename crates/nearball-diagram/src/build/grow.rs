//! Grows the tree from the root until every cell is proved.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nearball_engine::parallel;
use nearball_search::Monitor;

use super::judge::{Case, Judge, Overlap, Verdict};
use super::merge::Merger;
use crate::packed::Token;

/// The top of the tree is laid out until it has this many subtrees to share among threads.
const SUBTREES: usize = 2048;
/// The subtrees between two reports, and two looks at the budget.
const BATCH: usize = 64;

/// Why growth ended early.
#[derive(Clone, Copy, Debug)]
pub(super) enum Halt {
    Overlap,
    Cancelled,
    /// The tree passed its limit with this share of the subtrees done.
    TooLarge(f64),
}

impl From<Overlap> for Halt {
    fn from(Overlap: Overlap) -> Self {
        Self::Overlap
    }
}

/// The tokens that a batch of subtrees may still make.
struct Room(AtomicUsize);

impl Room {
    const PORTION: usize = 256;

    /// Whether any room is left afterwards.
    fn take_portion(&self) -> bool {
        self.0.update(Relaxed, Relaxed, |left| left.saturating_sub(Self::PORTION)) > Self::PORTION
    }
}

/// A node near the top of the tree.
enum Piece<const D: usize> {
    /// Nothing has been asked about it.
    Unseen(Case<D>),
    /// It is the root of a subtree that a thread will grow.
    Open(Case<D>),
    Decided(Verdict<D>),
}

/// The whole tree, in preorder. It does not depend on the number of threads.
pub(super) fn grow<const D: usize>(
    judge: &Judge<'_, D>,
    max_tokens: usize,
    monitor: Option<&Monitor>,
    mut report: impl FnMut(usize, usize),
) -> Result<Vec<Token<D>>, Halt> {
    let pieces = lay_out_top(judge);
    let mut tree = Merger::new(judge);
    for (number, batch) in pieces.chunks(BATCH).enumerate() {
        let room = Room(AtomicUsize::new(max_tokens.saturating_sub(tree.len())));
        let subtrees = parallel::map(batch.iter().collect(), &|piece: &Piece<D>| match piece {
            Piece::Unseen(case) | Piece::Open(case) => grow_subtree(judge, *case, &room, monitor),
            Piece::Decided(_) => Ok(Merger::new(judge)),
        });
        for (piece, subtree) in batch.iter().zip(subtrees) {
            match piece {
                Piece::Decided(verdict) => tree.push(verdict),
                _ => tree.graft(subtree?),
            }
        }
        let done = number * BATCH + batch.len();
        if room.0.into_inner() == 0 {
            return Err(Halt::TooLarge(done as f64 / pieces.len() as f64));
        }
        report(done, pieces.len());
    }
    Ok(tree.into_tokens())
}

/// Expands, a level at a time, the blocks that their anchors alone decide.
fn lay_out_top<const D: usize>(judge: &Judge<'_, D>) -> Vec<Piece<D>> {
    let mut pieces = vec![Piece::Unseen(Case::ROOT)];
    loop {
        let before = pieces.len();
        for piece in std::mem::take(&mut pieces) {
            let Piece::Unseen(case) = piece else {
                pieces.push(piece);
                continue;
            };
            match judge.decide_by_anchor(&case) {
                Some(verdict) => {
                    pieces.push(Piece::Decided(verdict));
                    pieces.extend(verdict.cases().map(Piece::Unseen));
                }
                None => pieces.push(Piece::Open(case)),
            }
        }
        let open = pieces.iter().filter(|piece| !matches!(piece, Piece::Decided(_))).count();
        if pieces.len() == before || open >= SUBTREES {
            return pieces;
        }
    }
}

/// Grows one subtree depth first. If the room runs out, it is left unfinished.
fn grow_subtree<'a, const D: usize>(
    judge: &'a Judge<'a, D>,
    root: Case<D>,
    room: &Room,
    monitor: Option<&Monitor>,
) -> Result<Merger<'a, D>, Halt> {
    let (mut tree, mut cases, mut paid) = (Merger::new(judge), vec![root], 0);
    while let Some(case) = cases.pop() {
        if monitor.is_some_and(Monitor::is_cancelled) {
            return Err(Halt::Cancelled);
        }
        if tree.len() >= paid + Room::PORTION {
            paid += Room::PORTION;
            if !room.take_portion() {
                break;
            }
        }
        let verdict = judge.decide(&case)?;
        tree.push(&verdict);
        cases.extend(verdict.cases().rev());
    }
    Ok(tree)
}
