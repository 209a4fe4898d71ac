//! Lists of items.

use super::frontier::{Frontier, KEY, POSITION};
use super::open::Open;
use super::plan::Plan;
use super::with_frontier;
use crate::answer::Neighbor;
use crate::tree::Tree;

impl<const D: usize> Tree<D> {
    pub(crate) fn within(&self, query: &[f64; D], radius: f64) -> Vec<Neighbor> {
        with_frontier(|frontier| {
            frontier.reset(0.0, self.key_at_most(radius));
            self.gather(query, frontier);
            self.sorted_items(frontier)
        })
    }

    /// Puts every item inside the bracket on the frontier.
    fn gather(&self, query: &[f64; D], frontier: &mut Frontier) {
        frontier.work = 0;
        self.isa.run(Open { tree: self, query, frontier, fresh: true, plan: Plan::ALL });
    }

    fn sorted_items(&self, frontier: &Frontier) -> Vec<Neighbor> {
        let items = frontier.items.column(KEY).iter().zip(frontier.items.column(POSITION));
        let neighbor = |(&key, &position): (&f64, &f64)| Neighbor {
            id: self.id(position as usize),
            distance: self.distance_of(key),
        };
        let mut list: Vec<_> = items.map(neighbor).collect();
        list.sort_unstable_by_key(|neighbor| (neighbor.distance.to_bits(), neighbor.id));
        list
    }
}
