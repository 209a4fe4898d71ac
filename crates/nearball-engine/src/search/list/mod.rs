//! Lists of items. Each takes one search, which leaves them in the frontier, and [`order`] takes them
//! from there. Close queries may share their search, as a [`packet`].

mod order;
mod packet;

use smallvec::{SmallVec, smallvec};

use super::frontier::{Frontier, LINK, LOW, Open, POSITION, Plan, with_frontier};
use super::nearest;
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
        /// It prunes from the root on.
        limit: Limit,
    },
    /// Those within one limit, and not within another.
    Between {
        /// What this takes in is passed over, in whole subtrees.
        passed: Limit,
        /// The outer limit.
        limit: Limit,
        /// Their order.
        order: Order,
    },
}

impl<const D: usize> View<'_, D> {
    /// Appends to `list`, and allocates nothing else once the thread's frontier has grown.
    pub fn list(&self, query: &[f64; D], listing: Listing, list: &mut Vec<Neighbor>) {
        with_frontier(|frontier| {
            let (most, order) = match listing {
                Listing::Nearest { k, limit } => {
                    if k <= nearest::MAX_K {
                        self.gather_few(query, k, limit.inner, frontier);
                    } else {
                        self.gather_many(query, k, limit.inner, frontier);
                    }
                    (k, Order::ByDistance)
                }
                Listing::Between { passed, limit, order } => {
                    frontier.reset(passed.inner.next_up().max(0.0), limit.inner);
                    self.isa.run(Open::from_root(self, query, frontier, Plan::ALL_BUT_PILES));
                    (usize::MAX, order)
                }
            };
            if frontier.groups.len() > 0 {
                self.unpile(frontier, most);
            }
            for position in frontier.items.column_mut(POSITION) {
                *position = self.id(*position as u32 as usize) as u32 as f64;
            }
            order.append(self.isa, self.measure, &mut frontier.items, most, list);
        });
    }

    /// [`Self::list`], on its own.
    pub fn listed(&self, query: &[f64; D], listing: Listing) -> Vec<Neighbor> {
        let mut list = Vec::new();
        self.list(query, listing, &mut list);
        list
    }

    /// Adds the items of the frontier's piles: subtrees whose items all have one key. Piles at the
    /// upper end are read only until there are `most` items, however large they are.
    fn unpile(&self, Frontier { items, groups, upper, .. }: &mut Frontier, most: usize) {
        for (&key, &link) in groups.column(LOW).iter().zip(groups.column(LINK)) {
            let most = if key < *upper { usize::MAX } else { most };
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
