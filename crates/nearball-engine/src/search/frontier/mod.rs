//! The frontier: the closed subtrees and the single items that may still matter to a search.
//!
//! A search that does not know its radius, or that lists, keeps a range of keys that it cares about.
//! Each item of the tree is then in exactly one place: on the frontier, alone or inside a subtree; in
//! [`Frontier::below`], if its key is under the range; or dropped, if its key is above it.
//!
//! The frontier does not store that range. The two calls that change a frontier are given it, and give
//! it back, perhaps narrower: [`Opener::open_from_root`] fills the frontier, and [`Opener::sift_and_open`]
//! takes it one step on. A [`Plan`] tells them which subtrees to open.

mod open;
mod plan;
mod sieve;

use crate::lanes::{Columns, CompensatedSum, Lanes, Tally};

pub(super) use open::Opener;
pub(super) use plan::{LowerZone, Plan, UpperZone};

/// The columns of [`Frontier::subtrees`]: the least and the greatest key, and the link.
pub(super) const LOW: usize = 0;
pub(super) const HIGH: usize = 1;
pub(super) const LINK: usize = 2;
/// The columns of [`Frontier::items`]: the key, and the position in the tree.
pub(super) const KEY: usize = 0;
pub(super) const POSITION: usize = 1;

/// Between two steps of a search, its columns are padded, so that they can be read in whole blocks.
#[derive(Debug)]
pub(super) struct Frontier {
    /// Closed subtrees, with bounds on their keys.
    pub(super) subtrees: Columns<3>,
    pub(super) items: Columns<2>,
    /// In a weighted search these have a row for each subtree and each item. Otherwise they are empty.
    pub(super) subtree_weights: Columns<1>,
    pub(super) item_weights: Columns<1>,
    /// The number or the weight of the items that have left the frontier for lying under the range.
    pub(super) below: CompensatedSum,
}

impl Frontier {
    pub(super) fn new() -> Self {
        Self {
            subtrees: Columns::new(),
            items: Columns::new(),
            subtree_weights: Columns::new(),
            item_weights: Columns::new(),
            below: CompensatedSum::default(),
        }
    }

    /// Empties the frontier for a new search.
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.rewind();
        self.below = CompensatedSum::default();
    }

    /// Drops the subtrees and the items. Their rows stay readable until they are written over.
    #[inline(always)]
    fn rewind(&mut self) {
        self.subtrees.truncate(0);
        self.items.truncate(0);
        self.subtree_weights.truncate(0);
        self.item_weights.truncate(0);
    }

    #[inline(always)]
    pub(super) fn has_weights(&self) -> bool {
        self.subtree_weights.len() + self.item_weights.len() > 0
    }

    /// What each item of a block adds to `tally`.
    #[inline(always)]
    pub(super) fn item_amounts<L: Lanes>(&self, l: L, tally: &Tally<L>, block: usize) -> L::Vector {
        if tally.is_weighted() { l.load(self.item_weights.block(0, block)) } else { Tally::ones(l) }
    }

    /// Marks the lanes after the last row of each column as unused.
    #[inline(always)]
    fn pad(&mut self) {
        self.subtrees.pad();
        self.items.pad();
        if self.has_weights() {
            self.subtree_weights.pad();
            self.item_weights.pad();
        }
    }
}
