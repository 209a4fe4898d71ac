//! The searches on the tree. Their arguments have been checked.

mod frontier;
mod list;
mod narrow;
mod nearest;
mod open;
mod plan;
mod range;
mod refine;
mod start;
mod witness;

use std::cell::RefCell;

use crate::answer::{Bracket, Hit};
use crate::tree::Tree;
use frontier::Frontier;

pub(crate) use range::outer_radius;

thread_local! {
    /// Each thread reuses one frontier, so that a query does not allocate.
    static FRONTIER: RefCell<Frontier> = const { RefCell::new(Frontier::new()) };
}

/// Lends out the thread's frontier, or a new one while the thread shuts down.
#[inline]
fn with_frontier<T>(mut search: impl FnMut(&mut Frontier) -> T) -> T {
    FRONTIER
        .try_with(|frontier| search(&mut frontier.borrow_mut()))
        .unwrap_or_else(|_| search(&mut Frontier::new()))
}

/// A k-th query.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a, const D: usize> {
    pub(crate) query: &'a [f64; D],
    pub(crate) k: usize,
    pub(crate) eps: f64,
}

impl<const D: usize> Tree<D> {
    /// Answers a k-th query, and counts the nodes and leaves that it opened.
    /// A `hint` that misses the k-th distance costs time, and changes no promise.
    pub(crate) fn kth(&self, request: Request<'_, D>, hint: Option<Bracket>) -> (Hit, usize) {
        with_frontier(|frontier| {
            frontier.work = 0;
            let hit = if request.k <= nearest::MAX_K {
                self.kth_by_listing(request, frontier)
            } else {
                self.kth_by_refining(request, hint, frontier)
            };
            (hit, frontier.work)
        })
    }
}

#[cfg(test)]
mod tests {
    use nearball_testkit::{Layout, Oracle, probes};

    use super::*;
    use crate::simd::Isa;
    use crate::tree::Entry;

    #[test]
    fn every_instruction_set_gives_the_same_right_answer() {
        for layout in Layout::ALL {
            let balls = layout.balls::<3>(1500, 4);
            let entries =
                balls.iter().zip(0..).map(|(&(center, radius), id)| Entry { center, radius, id });
            let mut tree = Tree::build(entries.collect());
            for query in &probes(&balls, 28, 5) {
                let ranking = Oracle::new(&balls).rank(query);
                for (k, eps) in [(1, 0.0), (7, 0.2), (90, 0.0), (700, 0.0), (700, 0.2)] {
                    let mut first = None;
                    for isa in Isa::available() {
                        tree.isa = isa;
                        let (hit, _) = tree.kth(Request { query, k, eps }, None);
                        let (count, _) = tree.count(query, hit.distance, eps);
                        ranking.assert_kth(k, eps, (hit.id, hit.distance, hit.lower, hit.upper));
                        ranking.assert_count(hit.distance, eps, count);
                        assert_eq!(*first.get_or_insert((hit, count)), (hit, count), "{isa:?}");
                    }
                }
            }
        }
    }
}
