//! A block that waits for the [prover](super::prover), and what the prover may decide for it.

use nearball_points::internal::Point;
use nearball_quadtree::Cell;
use nearball_search::Bracket;

use super::near::Window;
use crate::block::Block;
use crate::domain::{Domain, Patch};
use crate::packed::AnswerCode;

/// A block that has yet to be decided, with what the searches in larger blocks around it have found.
#[derive(Clone, Copy, Debug)]
pub(super) struct PendingBlock<const D: usize> {
    /// If `has_points` is false, this is the parent's block, and is not used.
    pub(super) block: Block<D>,
    /// Whether the block holds any point with `f64` coordinates.
    has_points: bool,
    /// The query of the latest search in an ancestor, and the bracket on the function there. It guides the next search,
    /// and no proof rests on it.
    last_search: Option<(Point, Bracket)>,
    /// The window of an ancestor, which holds for this block too.
    pub(super) inherited_window: Option<Window>,
}

impl<const D: usize> PendingBlock<D> {
    pub(super) const ROOT: Self = Self::whole(Cell::ROOT);

    pub(super) const fn whole(cube: Cell<D>) -> Self {
        let block = Block::whole(cube);
        Self { block, has_points: true, last_search: None, inherited_window: None }
    }

    /// This block, with what a search at `point` has found.
    pub(super) fn after_search(
        &self,
        point: Point,
        bracket: Bracket,
        window: Option<Window>,
    ) -> Self {
        Self { last_search: Some((point, bracket)), inherited_window: window, ..*self }
    }

    fn halves(&self) -> [Self; 2] {
        let half = |half: Option<_>| Self {
            block: half.unwrap_or(self.block),
            has_points: half.is_some(),
            ..*self
        };
        self.block.halves().map(half)
    }

    /// The valid queries in the block, if there are any.
    pub(super) fn patch(&self, domain: &Domain<D>) -> Option<Patch<D>> {
        domain.patch(&self.block.bounds()).filter(|_| self.has_points)
    }

    /// The last search's bracket, widened by the distance from that search's query to `point`.
    pub(super) fn inherited_bracket(&self, domain: &Domain<D>, point: &Point) -> Option<Bracket> {
        let (query, bracket) = self.last_search?;
        let moved = domain.distance(&query, point);
        Some(Bracket::new((bracket.lower - moved).max(0.0), bracket.upper + moved))
    }
}

/// What becomes of a block.
#[derive(Clone, Copy)]
pub(super) enum Decision<const D: usize> {
    /// The block is halved. This is the block again, with what its own searches have found.
    Split(PendingBlock<D>),
    /// The near rule proves this answer, which stays in this window. A centroid has no window, and so is never merged.
    Near(AnswerCode, Option<Window>),
    /// The far rule proves the answer with this code.
    Far(u32),
    /// The answer serves every query outside this cube. The cube is decided as a block of its own.
    FarWithHole(u32, Cell<D>),
    /// The block holds no valid query.
    Empty,
}

impl<const D: usize> Decision<D> {
    /// The blocks that remain to be decided below this one, in order.
    pub(super) fn children(self) -> impl DoubleEndedIterator<Item = PendingBlock<D>> {
        let children = match self {
            Self::Split(pending) => pending.halves().map(Some),
            Self::FarWithHole(_, hole) => [Some(PendingBlock::whole(hole)), None],
            Self::Near(..) | Self::Far(_) | Self::Empty => [None, None],
        };
        children.into_iter().flatten()
    }
}
