//! The searches on the tree, with a module for each thing that can be asked.
//!
//! The searches of one query share four parts. [`walk`] goes through the tree by breadth, for a visitor.
//! [`frontier`] holds what may still matter to a search that does not know its radius. [`workspace`] is
//! a thread's memory for both. [`back_off`] pauses a shortcut that has not paid.

mod back_off;
mod best_first;
mod count;
mod covariance;
mod distances;
mod frontier;
mod isolation;
mod key_range;
mod kth;
mod list;
mod mean;
mod nearest;
mod neighborhood;
mod pairs;
mod reached;
mod sums;
mod walk;
mod workspace;

pub use best_first::BestFirst;
pub use covariance::Spread;
pub use distances::Sweep;
pub use isolation::Isolation;
pub use kth::Request;
pub use list::{Listing, Order, Packet};
pub use mean::Mean;
pub use neighborhood::{Neighborhood, Reach};
pub use pairs::{DensityClusters, ListGrowth, Pair, Pairing, Pairs, Watch, append_pairs};
pub use sums::{Summation, Summed, Values};
pub use workspace::counted;

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use nearball_testkit::{Layout, Masses, Oracle, RawBall, probes};

    use super::*;
    use crate::lanes::Isa;
    use crate::measure::{Limit, Measure, Metric, SmoothingKernel};
    use crate::tree::{Entries, LiveTree, Tree, View};

    fn tree_of(balls: &[RawBall<3>]) -> Tree<3> {
        let mut entries = Entries::with_capacity(balls.len());
        for (id, &(center, radius)) in balls.iter().enumerate() {
            entries.push(center, radius, id);
        }
        Tree::build(entries, None)
    }

    #[test]
    fn every_instruction_set_finds_the_same_pairs() {
        for layout in Layout::ALL {
            let mut tree = tree_of(&layout.balls::<3>(700, 4));
            let mut first = None;
            for isa in Isa::available() {
                tree.isa = isa;
                let watch = Watch { should_continue: &|| true, report: &|_, _| {} };
                let (pairing, mut pieces) = (tree.euclidean().pairing(None, watch), Vec::new());
                pairing.list(0.1, &mut |piece| {
                    pieces.extend_from_slice(piece);
                    ControlFlow::Continue(())
                });
                let counts = pairing.counts(&[0.0, 0.01, 0.05, 0.1, 0.7], 0.0);
                assert_eq!(counts[3], pieces.iter().map(|piece| piece.i.len() as u64).sum());
                let edges = pairing.spanning_tree(&[0.0; 700]);
                let answers = (pieces, counts, pairing.dbscan(0.1, 4.0, None), edges);
                assert!(*first.get_or_insert(answers.clone()) == answers, "{isa:?}");
            }
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_approximate_pair_counts() {
        let mut tree = tree_of(&Layout::Uniform.balls::<3>(3000, 4));
        let counts = Isa::available().map(|isa| {
            tree.isa = isa;
            let watch = Watch { should_continue: &|| true, report: &|_, _| {} };
            tree.euclidean().pairing(None, watch).counts(&[0.3, 0.5, 0.7], 0.4)
        });
        let counts: Vec<_> = counts.collect();
        assert!(counts.iter().all(|found| *found == counts[0]), "{counts:?}");
    }

    #[test]
    fn moments_forget_the_points_that_are_removed() {
        let along =
            |xs: &[f64]| tree_of(&xs.iter().map(|&x| ([x, 0.0, 0.0], 0.0)).collect::<Vec<_>>());
        let pile = along(&[0.0; 17]);
        let mut live = LiveTree::new(&along(&[&[0.99, 1.11][..], &[1.05; 14]].concat()));
        let count = |live: &LiveTree<3>| {
            let watch = Watch { should_continue: &|| true, report: &|_, _| {} };
            pile.euclidean().pairing(Some(live.tree()), watch).counts(&[1.0], 0.1)[0]
        };
        assert!((17..=17 * 15).contains(&count(&live)));
        live.remove(&Vec::from_iter(2..16));
        assert_eq!(count(&live), 17);
    }

    #[test]
    fn every_instruction_set_fills_a_packet_with_the_lists_of_single_searches() {
        let mut tree = tree_of(&Layout::Uniform.balls::<3>(1500, 4));
        let queries: [_; Packet::LEN] = std::array::from_fn(|lane| [0.5 + 0.01 * lane as f64; 3]);
        for (isa, k) in Isa::available().flat_map(|isa| [(isa, 1), (isa, 9), (isa, 40)]) {
            tree.isa = isa;
            let (view, mut packet, limit) =
                (tree.euclidean(), Packet::default(), Limit::EVERYTHING);
            (0..Packet::LEN).for_each(|lane| packet.set_limit(lane, limit));
            view.nearest_in_packet(&mut packet, queries.as_flattened(), k);
            for (lane, query) in queries.iter().enumerate() {
                let mut list = Vec::new();
                assert!(packet.append(lane, &mut list));
                assert_eq!(list, view.listed(query, Listing::Nearest { k, limit }), "{isa:?}");
            }
        }
    }

    #[test]
    fn every_instruction_set_adds_weights_alike() {
        for (layout, masses) in Layout::ALL.into_iter().zip(Masses::ALL.into_iter().cycle()) {
            let balls = layout.balls::<3>(1500, 4);
            let (mut tree, mut first) = (tree_of(&balls), None);
            let table = tree.weights_table(&masses.weights(balls.len(), 1)).unwrap();
            let weights = table.without(5);
            for isa in Isa::available() {
                tree.isa = isa;
                let (view, k) = (tree.euclidean().weighted(Some(&weights)), 0.3 * weights.total());
                let answer = |query| {
                    let hit = view.kth(Request { query, k, eps: 0.1 }, None);
                    let mean = view.mean(query, Mean { k, power: 2.0, eps: 0.0, skipped: 0 });
                    (hit, mean, view.count(query, view.limit(hit.distance, 0.0)))
                };
                let watch = Watch { should_continue: &|| true, report: &|_, _| {} };
                let sums = view.pairing(None, watch).sums([&table; 2], &[0.01, 0.1, 0.2], 0.0);
                let answers = (probes(&balls, 14, 5).iter().map(answer).collect::<Vec<_>>(), sums);
                assert!(*first.get_or_insert(answers.clone()) == answers, "{isa:?}");
            }
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_sums() {
        let balls = Layout::Clustered.balls::<3>(3000, 4);
        let mut tree = tree_of(&balls.iter().map(|&(center, _)| (center, 0.0)).collect::<Vec<_>>());
        let table = tree.value_table(&Masses::Wide.weights(balls.len(), 1), 1, None).unwrap();
        let neighborhood = Neighborhood { reach: Reach::Nearest(700.0), own: None };
        for (query, &kernel) in
            probes(&balls, 18, 5).iter().zip(SmoothingKernel::ALL.iter().cycle())
        {
            let summation = Summation {
                kernel,
                values: Values::Table(&table),
                eps: 0.01,
                bounds_each_column: true,
            };
            let mut first = None;
            for isa in Isa::available() {
                tree.isa = isa;
                let (view, mut sums) = (tree.euclidean(), [0.0]);
                let total = view.sums(query, neighborhood, &summation, &mut sums).total;
                let spread = view.spread(query, neighborhood, |id| balls[id].0);
                let mean = view.mean(query, Mean { k: 99.0, power: 1.5, eps: 0.0, skipped: 0 });
                let answers = (total, sums, spread.mean, spread.covariance, mean);
                assert_eq!(*first.get_or_insert(answers), answers, "{isa:?}");
            }
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_right_answer() {
        for layout in Layout::ALL {
            let balls = layout.balls::<3>(1500, 4);
            let mut tree = tree_of(&balls);
            for query in &probes(&balls, 28, 5) {
                let ranking = Oracle::new(&balls).rank(query);
                for (k, eps) in [(1, 0.0), (7, 0.2), (90, 0.0), (700, 0.0), (700, 0.2)] {
                    let mut first = None;
                    for isa in Isa::available() {
                        tree.isa = isa;
                        let view = tree.euclidean();
                        let hit = view.kth(Request { query, k: k as f64, eps }, None);
                        let count = view.count(query, view.limit(hit.distance, eps));
                        ranking.assert_kth(k, eps, (hit.id, hit.distance, hit.lower, hit.upper));
                        ranking.assert_count(hit.distance, eps, count as usize);
                        let others = [Metric::Euclidean, Metric::Manhattan, Metric::Chebyshev].map(
                            |metric| {
                                let view =
                                    View { measure: Measure::of(metric, tree.has_radii()), ..view };
                                view.mean(query, Mean { k: k as f64, power: 2.0, eps, skipped: 0 })
                            },
                        );
                        let in_order: Vec<_> = view.best_first(*query).take(k.min(90)).collect();
                        let answers = (hit, count, others, in_order);
                        assert_eq!(*first.get_or_insert(answers.clone()), answers, "{isa:?}");
                    }
                }
            }
        }
    }
}
