//! The minimum spanning tree by mutual reachability, in Borůvka's rounds.
//!
//! The length of an edge is the greatest of the gap between its two items and their two core distances. At
//! first each item is a *component* of its own. In a round, each component but the largest finds a shortest
//! edge that leaves it, and all of those are added. So a round about halves the number of components. Edges
//! that tie may close a cycle, but only one whose edges are all equal, and the last of them is dropped.
//!
//! - [`forest`] keeps the components and the core distances, for the items and for the subtrees.
//! - [`search`] looks for the shortest edges from a leaf's items, and skips the subtrees that cannot have them.
//! - [`bounds`] has the shortest edges so far, which a search has to beat.
//!
//! An item remembers its last search as a [`Lead`]. Components only grow, so what that search has ruled out stays
//! ruled out, and in most rounds most items need none.
//!
//! A round is cut into jobs that depend only on the tree, and no job sees another's results. So the edges do not
//! depend on the number of threads.

mod bounds;
mod forest;
mod search;

use super::union_find::UnionFind;
use super::{Pair, Pairing};
use crate::memory::{self, CollectOrUnwind, GrowOrUnwind};
use crate::parallel;
use crate::tree::LEAF_SIZE;
use bounds::{Bounds, Edge};
use forest::Forest;

pub(super) use search::LeafSearch;

/// The most jobs in a round. More would balance the threads better, but each finds its bounds alone.
const MAX_JOBS: usize = 256;
/// The fewest leaves in a job, for the same reason.
const MIN_JOB_LEAVES: usize = 256;
/// The leaves that a job searches between two [pulses](parallel::pulse).
const LEAVES_PER_PULSE: usize = 16;

/// What an item knows about its shortest edge to another component.
#[derive(Clone, Copy)]
struct Lead {
    /// No such edge has a smaller key. It is infinite for an item that is left out.
    key: f64,
    /// The position of an item in another component, with an edge of exactly that key, or [`Lead::NOBODY`].
    to: u32,
}

impl Lead {
    const NOBODY: u32 = u32::MAX;
}

impl Pairing<'_> {
    /// The edges of a minimum spanning tree, for a pairing within one tree. They ascend by length and then by ids,
    /// and each has its lower id first.
    ///
    /// `core_distances` has a distance for each id, as a search in this measure gives it. An item whose core distance
    /// is infinite is left out.
    pub fn spanning_tree(&self, core_distances: &[f64]) -> Vec<Pair> {
        let tree = self.trees[0];
        let id = |at: u32| tree.ids(at as usize / LEAF_SIZE)[at as usize % LEAF_SIZE];
        let lead_of = |position: usize| {
            let core = core_distances[id(position as u32) as usize];
            let key = if core.is_finite() { self.measure.key_at_most(core) } else { core };
            Lead { key, to: Lead::NOBODY }
        };
        let mut leads = (0..tree.len()).map(lead_of).collect_or_unwind();
        let mut forest = Forest::new(tree, leads.iter().map(|lead| lead.key));
        let sets = UnionFind::new(tree.len());

        // An edge is one number that sorts as it should: the bits of its length, and then its two ids.
        let mut edges: Vec<u128> = memory::or_unwind(memory::try_with_capacity(tree.len()));
        let mut unreported = tree.len();
        while forest.component_count() > 1 && (self.watch.should_continue)() {
            for Edge { key, ends: [from, to] } in self.shortest_edges(&forest, &mut leads) {
                if sets.find(from) != sets.find(to) {
                    sets.join(from, to);
                    let ids =
                        u64::from(id(from).min(id(to))) << 32 | u64::from(id(from).max(id(to)));
                    let length = self.measure.distance_of(key).to_bits();
                    edges.push_or_unwind(u128::from(length) << 64 | u128::from(ids));
                }
            }
            forest.regroup(&sets);
            // The first rounds add the most edges, and also take the longest.
            let left = tree.len() - edges.len();
            (self.watch.report)(std::mem::replace(&mut unreported, left) - left, 0);
        }
        (self.watch.report)(unreported, 0);

        edges.sort_unstable();
        let unpack = |edge: u128| Pair {
            i: (edge >> 32) as u32 as usize,
            j: edge as u32 as usize,
            distance: f64::from_bits((edge >> 64) as u64),
        };
        edges.into_iter().map(unpack).collect_or_unwind()
    }

    /// One round: a shortest edge out of each component but the largest.
    fn shortest_edges(
        &self,
        forest: &Forest<'_>,
        leads: &mut [Lead],
    ) -> impl Iterator<Item = Edge> + use<> {
        let mut shortest = memory::filled_or_unwind(Edge::NONE, forest.component_count());
        // A key of 0 cannot be beaten, so the largest component's items do not search.
        shortest[forest.largest()].key = 0.0;
        for (position, lead) in leads.iter_mut().enumerate() {
            if lead.to != Lead::NOBODY {
                let own = forest.component_of(position);
                if forest.component_of(lead.to as usize) == own {
                    lead.to = Lead::NOBODY;
                } else {
                    shortest[own].shorten(Edge { key: lead.key, ends: [position as u32, lead.to] });
                }
            }
        }

        let job_leaves = leads.len().div_ceil(LEAF_SIZE * MAX_JOBS).max(MIN_JOB_LEAVES);
        let jobs = leads.chunks_mut(job_leaves * LEAF_SIZE).zip((0..).step_by(job_leaves));
        let found = parallel::map(jobs.collect_or_unwind(), &|(leads, first_leaf)| {
            self.search_leaves(forest, &shortest, first_leaf, leads)
        });
        for edge in found.into_iter().flatten() {
            shortest[forest.component_of(edge.ends[0] as usize)].shorten(edge);
        }
        shortest.into_iter().filter(|edge| edge.ends != Edge::NONE.ends)
    }

    /// One job, for the items with these `leads`. It gives the edges that it has found shorter than the `known` ones.
    fn search_leaves(
        &self,
        forest: &Forest<'_>,
        known: &[Edge],
        first_leaf: usize,
        leads: &mut [Lead],
    ) -> Vec<Edge> {
        let (mut bounds, mut work) = (Bounds::new(known), 0);
        for (leaf, leads) in (first_leaf..).zip(leads.chunks_mut(LEAF_SIZE)) {
            if leaf % LEAVES_PER_PULSE == 0 {
                parallel::pulse();
                if !(self.watch.should_continue)() {
                    break;
                }
            }
            let search = LeafSearch { forest, leaf, leads, bounds: &mut bounds, work: &mut work };
            self.geometry.search_edges(self.measure, search);
        }
        (self.watch.report)(0, work);
        bounds.into_edges()
    }
}
