//! Writes verdicts down as a tree, and makes two near cells one again where one answer serves both.
//! Where the k-th distance is flat, the windows of the halves prove far more than that of the whole.

use nearball_engine::room::{self, Grow};
use nearball_quadtree::Cell;

use super::judge::{Judge, Verdict};
use super::near::Window;
use crate::block::Block;
use crate::packed::Token;
use crate::summary::Rule;

/// A tree in preorder, as far as it is known.
pub(super) struct Merger<'a, const D: usize> {
    judge: &'a Judge<'a, D>,
    tokens: Vec<Token<D>>,
    /// The unfinished nodes, from the root down.
    path: Vec<Waiting<D>>,
    /// The window of the whole tree, if it is finished and is one near cell.
    window: Option<Window>,
}

/// What an unfinished node waits for.
enum Waiting<const D: usize> {
    Lower(Block<D>),
    /// With the lower half's window, if that is one near cell.
    Upper(Block<D>, Option<Window>),
    InsideOfHole,
}

impl<'a, const D: usize> Merger<'a, D> {
    pub(super) fn new(judge: &'a Judge<'a, D>) -> Self {
        Self { judge, tokens: Vec::new(), path: Vec::new(), window: None }
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    pub(super) fn into_tokens(self) -> Vec<Token<D>> {
        self.tokens
    }

    /// Adds the next node.
    pub(super) fn push(&mut self, verdict: &Verdict<D>) {
        match *verdict {
            Verdict::Split(case) => self.open(Token::Split, Waiting::Lower(case.block)),
            Verdict::FarAround(label, hole) => {
                room::need::<Cell<D>>(1);
                self.open(Token::Hole(label, Box::new(hole)), Waiting::InsideOfHole);
            }
            Verdict::Near(label, window) => {
                self.close([Token::Cell(label, Rule::Near)], Some(window))
            }
            Verdict::Far(label) => self.close([Token::Cell(label.into(), Rule::Far)], None),
            Verdict::Void => self.close([Token::Void], None),
        }
    }

    /// Adds the next node with all below it.
    pub(super) fn graft(&mut self, subtree: Self) {
        self.close(subtree.tokens, subtree.window);
    }

    fn open(&mut self, token: Token<D>, waiting: Waiting<D>) {
        self.tokens.put(token);
        self.path.push(waiting);
    }

    /// Adds a finished subtree, and finishes the nodes that waited only for it.
    fn close(&mut self, tokens: impl IntoIterator<Item = Token<D>>, mut window: Option<Window>) {
        self.tokens.put_all(tokens);
        while let Some(waiting) = self.path.pop() {
            window = match waiting {
                Waiting::Lower(block) => return self.path.push(Waiting::Upper(block, window)),
                Waiting::Upper(block, lower) => {
                    lower.zip(window).and_then(|(a, b)| self.merge(&block, a.intersection(b)))
                }
                Waiting::InsideOfHole => None,
            };
        }
        self.window = window;
    }

    /// Replaces the last split and its two cells with one, if `window` has an answer for `block`.
    fn merge(&mut self, block: &Block<D>, window: Window) -> Option<Window> {
        let label = self.judge.merge(block, window)?;
        self.tokens.splice(self.tokens.len() - 3.., [Token::Cell(label, Rule::Near)]);
        Some(window)
    }
}
