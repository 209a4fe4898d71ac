//! The searches on the tree. Their arguments have been checked.

mod frontier;
mod list;
mod mean;
mod narrow;
mod nearest;
mod open;
mod plan;
mod range;
mod refine;
mod start;
mod sweep;
mod witness;

use std::cell::RefCell;

use crate::answer::{Bracket, Hit};
use crate::tree::View;
use frontier::Frontier;

pub(crate) use list::sorted;
pub(crate) use mean::Mean;
pub(crate) use range::outer_radius;
pub(crate) use sweep::Sweep;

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

/// Runs `searches`, and counts the nodes and leaves that they open on this thread.
pub(crate) fn counted<T>(searches: impl FnOnce() -> T) -> (T, usize) {
    let before = with_frontier(|frontier| frontier.work);
    (searches(), (with_frontier(|frontier| frontier.work) - before) as usize)
}

/// A k-th query.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a, const D: usize> {
    pub(crate) query: &'a [f64; D],
    pub(crate) k: usize,
    pub(crate) eps: f64,
}

impl<const D: usize> View<'_, D> {
    /// Answers a k-th query. A `hint` that misses the k-th distance costs time, and changes no
    /// promise.
    pub(crate) fn kth(&self, request: Request<'_, D>, hint: Option<Bracket>) -> Hit {
        with_frontier(|frontier| {
            if request.k <= nearest::MAX_K {
                self.kth_by_listing(request, frontier)
            } else {
                self.kth_by_refining(request, hint, frontier)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use nearball_testkit::{Layout, Oracle, probes};

    use super::*;
    use crate::measure::{Measure, Metric};
    use crate::simd::Isa;
    use crate::tree::{Entries, Tree};

    #[test]
    fn every_instruction_set_gives_the_same_right_answer() {
        for layout in Layout::ALL {
            let balls = layout.balls::<3>(1500, 4);
            let mut entries = Entries::with_capacity(balls.len());
            for (id, &(center, radius)) in balls.iter().enumerate() {
                entries.push(center, radius, id);
            }
            let mut tree = Tree::build(entries);
            for query in &probes(&balls, 28, 5) {
                let ranking = Oracle::new(&balls).rank(query);
                for (k, eps) in [(1, 0.0), (7, 0.2), (90, 0.0), (700, 0.0), (700, 0.2)] {
                    let mut first = None;
                    for isa in Isa::available() {
                        tree.isa = isa;
                        let view = tree.euclidean();
                        let hit = view.kth(Request { query, k, eps }, None);
                        let count = view.count(query, hit.distance, eps);
                        ranking.assert_kth(k, eps, (hit.id, hit.distance, hit.lower, hit.upper));
                        ranking.assert_count(hit.distance, eps, count);
                        let others = [Metric::Euclidean, Metric::Manhattan, Metric::Chebyshev].map(
                            |metric| {
                                let view =
                                    View { measure: Measure::of(metric, tree.has_radii()), ..view };
                                view.mean(query, Mean { k: k as f64, power: 2.0, eps, skipped: 0 })
                            },
                        );
                        let answers = (hit, count, others);
                        assert_eq!(*first.get_or_insert(answers), answers, "{isa:?}");
                    }
                }
            }
        }
    }
}
