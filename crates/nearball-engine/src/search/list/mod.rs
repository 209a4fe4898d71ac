//! Lists of items.

use smallvec::{SmallVec, smallvec};

use super::frontier::{Frontier, KEY, LINK, LOW, Open, POSITION, Plan, with_frontier};
use super::kth::Request;
use super::nearest;
use crate::answer::Neighbor;
use crate::tree::{Child, Link, View};

impl<const D: usize> View<'_, D> {
    /// Every item within `radius`, in order.
    pub fn within(&self, query: &[f64; D], radius: f64) -> Vec<Neighbor> {
        sorted(self.shell(query, [0.0, radius], usize::MAX))
    }

    /// The `k` nearest items within `radius`, in order. `k` is from 1 to the number of items.
    pub fn nearest(&self, query: &[f64; D], k: usize, radius: f64) -> Vec<Neighbor> {
        let mut list = sorted(if k <= nearest::MAX_K {
            with_frontier(|frontier| self.few_nearest(query, k, radius, frontier))
        } else {
            let hit = self.kth(Request { query, k, eps: 0.0 }, None);
            self.shell(query, [0.0, hit.distance.min(radius)], k)
        });
        list.truncate(k);
        list
    }

    /// The items from `min` to `radius`, unsorted. Ties at `radius` may be left out past `limit`
    /// items, of which fewer must be nearer.
    pub fn shell(&self, query: &[f64; D], [min, radius]: [f64; 2], limit: usize) -> Vec<Neighbor> {
        with_frontier(|frontier| {
            frontier.reset(self.measure.key_at_least(min), self.measure.key_at_most(radius));
            self.isa.run(Open {
                view: self,
                query,
                frontier,
                fresh: true,
                plan: Plan::ALL_BUT_PILES,
            });
            self.collect(frontier, radius, limit)
        })
    }

    #[inline]
    pub(crate) fn neighbor(&self, key: f64, position: usize) -> Neighbor {
        Neighbor { id: self.id(position), distance: self.measure.distance_of(key) }
    }

    /// The frontier's items, and those of its piles: subtrees whose items all have one key. Piles
    /// at `radius` itself are read only until there are `limit` items, however large they are.
    fn collect(&self, frontier: &Frontier, radius: f64, limit: usize) -> Vec<Neighbor> {
        let Frontier { items, groups, .. } = frontier;
        let singles = items.column(KEY).iter().zip(items.column(POSITION));
        let mut list: Vec<_> = singles.map(|(&key, &at)| self.neighbor(key, at as usize)).collect();
        for (&key, &link) in groups.column(LOW).iter().zip(groups.column(LINK)) {
            let limit = if self.measure.distance_of(key) < radius { usize::MAX } else { limit };
            let mut stack: SmallVec<[Link; 64]> = smallvec![Link::from_lane(link)];
            while let Some(link) = stack.pop().filter(|_| list.len() < limit) {
                match link.child() {
                    Child::Node(node) => stack.extend(self.children(node).map(|child| child.1)),
                    Child::Leaf(leaf) => {
                        let live =
                            self.leaf_positions(leaf).filter(|&at| self.live_center(at).is_some());
                        list.extend(live.map(|at| self.neighbor(key, at)));
                    }
                }
            }
        }
        list
    }
}

/// Orders by distance, and then by id.
pub fn sorted(mut list: Vec<Neighbor>) -> Vec<Neighbor> {
    // Distances order as their bits do. Ties are rare, so they are cheaper to settle afterwards.
    list.sort_unstable_by_key(|neighbor| neighbor.distance.to_bits());
    for tie in list.chunk_by_mut(|a, b| a.distance == b.distance) {
        tie.sort_unstable_by_key(|neighbor| neighbor.id);
    }
    list
}
