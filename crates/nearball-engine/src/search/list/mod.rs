//! Lists of items: the k nearest, or all between two radii.
//!
//! A search leaves the candidates on the frontier, and [`order`] sorts them into the list. Eight close
//! queries for their k nearest may share one search, as a [`packet`].

mod order;
mod packet;

use smallvec::{SmallVec, smallvec};

use super::frontier::{Frontier, LINK, LOW, Opener, POSITION, Plan};
use super::key_range::KeyRange;
use super::nearest;
use super::workspace::with_workspace;
use crate::answer::Neighbor;
use crate::measure::Limit;
use crate::tree::{Child, Link, View};

pub use order::Order;
pub use packet::Packet;

/// Which items to list.
#[derive(Clone, Copy, Debug)]
pub enum Listing {
    /// The `k` nearest of those within a limit, by distance and then by id. `k` is from 1 to the
    /// number of items.
    Nearest {
        /// The most items to list.
        k: usize,
        /// Nothing beyond this is listed, or even opened.
        limit: Limit,
    },
    /// Those within one limit, and not within another.
    Between {
        /// The inner limit. The items within it are passed over, in whole subtrees.
        passed: Limit,
        /// The outer limit.
        limit: Limit,
        /// The order of the list.
        order: Order,
    },
}

impl<const D: usize> View<'_, D> {
    /// Appends to `list`, and allocates nothing else once the thread's workspace has grown.
    pub fn list(&self, query: &[f64; D], listing: Listing, list: &mut Vec<Neighbor>) {
        with_workspace(|workspace| {
            let (most, order, greatest_key) = match listing {
                Listing::Nearest { k, limit } if k <= nearest::MAX_K => {
                    self.candidates_depth_first(query, k, limit.inner, workspace);
                    (k, Order::ByDistance, limit.inner)
                }
                Listing::Nearest { k, limit } => {
                    let high = self.candidates_by_rounds(query, k, limit.inner, workspace);
                    (k, Order::ByDistance, high)
                }
                Listing::Between { passed, limit, order } => {
                    let range =
                        KeyRange { low: passed.inner.next_up().max(0.0), high: limit.inner };
                    let opener = Opener { view: self, query, enough_at_zero: f64::INFINITY };
                    opener.open_from_root(range, Plan::ALL_BUT_PILES, workspace);
                    (usize::MAX, order, limit.inner)
                }
            };
            let frontier = &mut workspace.frontier;
            if frontier.subtrees.len() > 0 {
                self.expand_piles(frontier, greatest_key, most);
            }
            for position in frontier.items.column_mut(POSITION) {
                *position = self.id(*position as u32 as usize) as u32 as f64;
            }
            order.append(self.isa, self.measure, &mut frontier.items, most, list);
        });
    }

    /// [`Self::list`], into a new vector.
    pub fn listed(&self, query: &[f64; D], listing: Listing) -> Vec<Neighbor> {
        let mut list = Vec::new();
        self.list(query, listing, &mut list);
        list
    }

    /// Adds to the frontier the items of its piles, which are subtrees whose items all have one key. A
    /// pile at `greatest_key` is read only until there are `most` items, however large it is.
    fn expand_piles(&self, frontier: &mut Frontier, greatest_key: f64, most: usize) {
        let Frontier { items, subtrees, .. } = frontier;
        for (&key, &link) in subtrees.column(LOW).iter().zip(subtrees.column(LINK)) {
            let most = if key < greatest_key { usize::MAX } else { most };
            let mut stack: SmallVec<[Link; 64]> = smallvec![Link::from_lane(link)];
            while let Some(link) = stack.pop().filter(|_| items.len() < most) {
                match link.child() {
                    Child::Node(node) => self.children(node).for_each(|(_, link)| stack.push(link)),
                    Child::Leaf(leaf) => {
                        let live =
                            self.leaf_positions(leaf).filter(|&at| self.live_center(at).is_some());
                        live.for_each(|at| items.push_row([key, at as f64]));
                    }
                }
            }
        }
    }
}
