//! Grows the tree from the root until every cell is proved.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::judge::{Case, Judge, Overlap, Verdict};
use super::near::Window;
use crate::block::Block;
use crate::packed::Token;
use crate::parallel;
use crate::summary::Rule;

/// The top of the tree is laid out until it has this many subtrees to share among threads.
const SUBTREES: usize = 2048;
/// The subtrees between two reports, and two looks at the budget.
const BATCH: usize = 64;

/// Why growth ended early.
#[derive(Clone, Copy, Debug)]
pub(super) enum Halt {
    Overlap,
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

enum Piece<const D: usize> {
    Done(Token<D>),
    Open(Case<D>),
}

/// The whole tree, in preorder. It does not depend on the number of threads.
pub(super) fn grow<const D: usize>(
    judge: &Judge<'_, D>,
    max_tokens: usize,
    mut report: impl FnMut(usize, usize),
) -> Result<Vec<Token<D>>, Halt> {
    let pieces = lay_out_top(judge);
    let mut tokens = Vec::new();
    for (number, batch) in pieces.chunks(BATCH).enumerate() {
        let room = Room(AtomicUsize::new(max_tokens.saturating_sub(tokens.len())));
        let subtrees = parallel::map(batch, |piece| match piece {
            Piece::Done(token) => Ok(vec![token.clone()]),
            Piece::Open(case) => grow_subtree(judge, *case, &room),
        });
        for subtree in subtrees {
            tokens.extend(subtree?);
        }
        let done = number * BATCH + batch.len();
        if room.0.into_inner() == 0 {
            return Err(Halt::TooLarge(done as f64 / pieces.len() as f64));
        }
        report(done, pieces.len());
    }
    Ok(tokens)
}

impl<const D: usize> Verdict<D> {
    /// The node's token, and what follows it in preorder.
    fn unfold(self) -> impl DoubleEndedIterator<Item = Piece<D>> {
        let piece = |case: Option<_>| Some(case.map_or(Piece::Done(Token::Void), Piece::Open));
        let (token, below) = match self {
            Self::Split(case) => (Token::Split, case.halves().map(piece)),
            Self::FarAround(id, hole) => {
                (Token::Hole(id, Box::new(hole)), [piece(Some(Case::inside(hole))), None])
            }
            Self::Near(id, _) => (Token::Cell(id, Rule::Near), [None, None]),
            Self::Far(id) => (Token::Cell(id, Rule::Far), [None, None]),
            Self::Void => (Token::Void, [None, None]),
        };
        [Piece::Done(token)].into_iter().chain(below.into_iter().flatten())
    }

    /// The cases that the verdict leaves open.
    pub(super) fn cases(self) -> impl Iterator<Item = Case<D>> {
        self.unfold()
            .filter_map(|piece| if let Piece::Open(case) = piece { Some(case) } else { None })
    }
}

/// Expands, a level at a time, the blocks that their anchors alone decide.
fn lay_out_top<const D: usize>(judge: &Judge<'_, D>) -> Vec<Piece<D>> {
    let mut pieces = vec![Piece::Open(Case::ROOT)];
    loop {
        let before = pieces.len();
        for piece in std::mem::take(&mut pieces) {
            match &piece {
                Piece::Open(case) if let Some(verdict) = judge.decide_by_anchor(case) => {
                    pieces.extend(verdict.unfold())
                }
                _ => pieces.push(piece),
            }
        }
        let open = pieces.iter().filter(|piece| matches!(piece, Piece::Open(_))).count();
        if pieces.len() == before || open >= SUBTREES {
            return pieces;
        }
    }
}

/// Grows one subtree depth first, unless the room runs out. Two near cells that one
/// witness can serve become one again: where the k-th distance is flat, the windows of the halves
/// prove more than that of the whole.
fn grow_subtree<const D: usize>(
    judge: &Judge<'_, D>,
    root: Case<D>,
    room: &Room,
) -> Result<Vec<Token<D>>, Overlap> {
    enum Task<const D: usize> {
        Piece(Piece<D>),
        Merge(Block<D>),
    }
    let mut tokens = Vec::new();
    // The windows of the near cells that `tokens` ends in.
    let mut windows: Vec<Window> = Vec::new();
    let mut tasks = vec![Task::Piece(Piece::Open(root))];
    let mut paid = 0;
    while let Some(task) = tasks.pop() {
        if tokens.len() >= paid + Room::PORTION {
            paid += Room::PORTION;
            if !room.take_portion() {
                break;
            }
        }
        match task {
            Task::Piece(Piece::Done(token)) => {
                if !matches!(token, Token::Split | Token::Cell(_, Rule::Near)) {
                    windows.clear();
                }
                tokens.push(token);
            }
            Task::Piece(Piece::Open(case)) => {
                let verdict = judge.decide(&case)?;
                match verdict {
                    Verdict::Split(case) => tasks.push(Task::Merge(case.block)),
                    Verdict::Near(_, window) => windows.push(window),
                    _ => {}
                }
                tasks.extend(verdict.unfold().rev().map(Task::Piece));
            }
            Task::Merge(block) => {
                if let [.., Token::Split, Token::Cell(_, Rule::Near), Token::Cell(_, Rule::Near)] =
                    tokens[..]
                    && let [.., lower, upper] = windows[..]
                    && let Some(id) = judge.merge(&block, lower.intersection(upper))
                {
                    tokens.splice(tokens.len() - 3.., [Token::Cell(id, Rule::Near)]);
                    windows.splice(windows.len() - 2.., [lower.intersection(upper)]);
                } else {
                    windows.clear();
                }
            }
        }
    }
    Ok(tokens)
}
