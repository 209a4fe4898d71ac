//! The spanning tree and HDBSCAN against brute force, and their work.

use std::array::from_fn;

use nearball_hierarchy::Dendrogram;
use nearball_points::{Batch, Edge, Error, Monitor, PointIndex, Selection};
use nearball_testkit::{
    Choice, Gaps, Layout, Oracle, RngExt, Tails, clumps, in_every_dimension, rng, seeded,
    uniform_points,
};
use proptest::prelude::*;

use crate::batch::METRICS;
use crate::pairs::sphere_with_gaps;

fn rows(edges: &[Edge]) -> impl Iterator<Item = (usize, usize, f64)> {
    edges.iter().map(|edge| (edge.i, edge.j, edge.distance))
}

/// Asserts that the edges up to `radius` link exactly DBSCAN's clusters of cores.
fn check_cut(batch: Batch<'_>, edges: &[Edge], radius: f64, min_count: usize) {
    let found = batch.dbscan(radius, min_count).unwrap();
    let mut links = 0;
    for Edge { i, j, .. } in edges.iter().filter(|edge| edge.distance <= radius) {
        assert!(found.is_core[*i] && found.is_core[*j] && found.labels[*i] == found.labels[*j]);
        links += 1;
    }
    // The edges have no cycle, so their number gives that of the parts that they leave.
    let cores = found.is_core.iter().filter(|&&is_core| is_core).count();
    assert_eq!(cores - links, found.labels.iter().flatten().max().map_or(0, |last| last + 1));
}

fn check_trees(batch: Batch<'_>, gaps: &Gaps, seed: u64) {
    let (rng, n) = (&mut rng(seed), batch.len());
    for min_count in [1, rng.random_range(1..=n.min(12)), rng.random_range(1..=n)] {
        let edges = batch.spanning_tree(min_count).unwrap();
        gaps.reachability(min_count as f64, &vec![1.0; n]).assert_spanning_tree(rows(&edges));
        if let Some(edge) = edges.get(rng.random_range(0..n)) {
            check_cut(batch, &edges, edge.distance, min_count);
            check_cut(batch, &edges, edge.distance.next_down().max(0.0), min_count);
        }
    }
    let weights: Vec<_> =
        (0..n).map(|id| f64::from(rng.random_range(u8::from(id == 0)..4))).collect();
    let least = rng.random_range(1..=weights.iter().sum::<f64>().min(60.0) as u32).into();
    let edges = batch.weighted(&batch.weights(&weights).unwrap()).spanning_tree(least).unwrap();
    gaps.reachability(least, &weights).assert_spanning_tree(rows(&edges));
}

fn check<const D: usize>(layout: Layout, n: usize, periods: [Option<f64>; 6], seed: u64) {
    let (balls, periods) = (layout.balls::<D>(n, seed), from_fn(|axis| periods[axis]));
    let index = PointIndex::periodic(balls.iter().copied(), periods).unwrap();
    for (metric, norm) in [METRICS[0], METRICS[1 + seed as usize % 2]] {
        let gaps = Oracle::periodic(&balls, periods).with_norm(norm).gaps(None);
        check_trees(index.centers().metric(metric), &gaps, seed);
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn the_tree_has_prims_lengths_and_its_cuts_are_dbscans(
        n in 150..500_usize,
        periods in prop::array::uniform6(prop::option::weighted(0.7, prop_oneof![Just(1.0), 0.1..3.0])),
        seed: u64,
    ) {
        for (layout, seed) in Layout::ALL.into_iter().zip(seed / 2..) {
            check::<2>(layout, n, [None; 6], seed);
            check::<3>(layout, n / 2, periods, seed);
        }
        in_every_dimension!(check, Layout::Overlapping, n / 2, periods, seed);
        in_every_dimension!(check, Layout::Clustered, n / 2, [None; 6], seed);
        for few in [1, 2, 16, 17] {
            check::<2>(Layout::Grains, few, [None; 6], seed);
        }
        for places in [1, n] {
            let (index, gaps) = sphere_with_gaps(places, seed);
            check_trees(index.centers(), &gaps, seed);
        }
    }

    #[test]
    fn the_labels_are_those_of_cutting_the_full_graph(size in 2..9_usize, min_count in 1..9_usize, seed: u64) {
        for layout in Layout::ALL {
            let balls = layout.balls::<2>(150, seed);
            let index = PointIndex::with_radii(balls.iter().copied()).unwrap();
            let graph = Oracle::new(&balls).gaps(None).reachability(min_count as f64, &[1.0; 150]);
            for (selection, takes_leaves) in [(Selection::default(), false), (Selection::leaves(), true)] {
                let found = index.centers().hdbscan(size, min_count, selection).unwrap();
                let expected = graph.hdbscan(size, Choice { takes_leaves, ..Choice::default() });
                prop_assert!((found.labels, found.probabilities) == expected, "{layout:?}");
            }
        }
    }

    #[test]
    fn whole_weights_give_the_labels_of_repeated_items(size in 2..14_u8, min_count in 1..14_u8, seed: u64) {
        for layout in Layout::ALL {
            let (balls, rng) = (layout.balls::<2>(300, seed), &mut rng(seed));
            let weights: Vec<_> = balls.iter().map(|_| [0.0, 1.0, 1.0, 2.0, 3.0, 11.0][rng.random_range(0..6)]).collect();
            let ids: Vec<_> = (0..300).flat_map(|id| vec![id; weights[id] as usize]).collect();
            let index = PointIndex::with_radii(balls.iter().copied()).unwrap();
            let repeated = PointIndex::with_radii(ids.iter().map(|&id| balls[id])).unwrap();
            let table = index.centers().weights(&weights).unwrap();
            for selection in [Selection::default().allow_single(), Selection::leaves().radius(0.03)] {
                let found = index.centers().weighted(&table).hdbscan(size.into(), min_count.into(), selection).unwrap();
                let expected = repeated.centers().hdbscan(size.into(), min_count.into(), selection).unwrap();
                prop_assert!(ids.iter().map(|&id| found.labels[id]).eq(expected.labels), "{layout:?}");
                prop_assert!(ids.iter().map(|&id| found.probabilities[id]).eq(expected.probabilities));
                prop_assert!((0..300).all(|id| weights[id] > 0.0 || found.labels[id].is_none()));
            }
        }
    }
}

#[test]
fn a_tree_of_many_jobs_has_the_lengths_of_kruskals_on_all_short_pairs() {
    let (n, radius) = (30_000, 0.02);
    let index = PointIndex::new(&uniform_points::<2>(n, 5)).unwrap();
    let pairs = index.centers().pairs(radius, None).unwrap();
    for min_count in [1, 4] {
        let cores = index.centers().kth_distances(&[min_count]).unwrap();
        let edges = pairs.iter().map(|pair| {
            Edge::from((pair.i, pair.j, pair.distance.max(cores[pair.i]).max(cores[pair.j])))
        });
        let expected = Dendrogram::new(n, edges.collect()).unwrap();
        let found = Dendrogram::new(n, index.centers().spanning_tree(min_count).unwrap()).unwrap();
        assert!(found.linkage().map(|row| row[2]).eq(expected.linkage().map(|row| row[2])));
    }
}

/// The nodes and leaves that a tree opens for each item, beside those for the core distances.
fn steps_an_item(points: &[[f64; 3]], min_count: usize) -> f64 {
    let (index, cores, all) =
        (PointIndex::new(points).unwrap(), Monitor::default(), Monitor::default());
    if min_count > 1 {
        index.centers().monitor(&cores).kth_distances(&[min_count]).unwrap();
    }
    assert_eq!(
        index.centers().monitor(&all).spanning_tree(min_count).unwrap().len() + 1,
        points.len()
    );
    assert_eq!(all.done(), 2 * points.len());
    (all.work() - cores.work()) as f64 / points.len() as f64
}

#[test]
fn the_work_stays_near_n_log_n() {
    let copies = steps_an_item(&vec![[0.5; 3]; 1_000_000], 1);
    assert!(copies < 1.0, "{copies}");
    let sets: [fn(usize) -> _; 3] =
        [|n| vec![[0.5; 3]; n], |n| clumps(5, n / 5, 1e-6, 1), |n| Tails::Cauchy.points(n, 1)];
    for (set, min_count) in sets.into_iter().flat_map(|set| [(set, 1), (set, 10)]) {
        let [few, many] = [10_000, 200_000].map(|n| steps_an_item(&set(n), min_count));
        // Twenty times the items have a logarithm that is 1.33 times as great.
        assert!(many < 1.6 * few && many < 200_000_f64.log2(), "{few} and {many}");
    }
}

#[test]
fn a_cancelled_tree_stops_and_says_so() {
    let (index, monitor) =
        (PointIndex::new(&uniform_points::<2>(200_000, 1)).unwrap(), Monitor::default());
    let outcome = std::thread::scope(|scope| {
        let call = scope.spawn(|| index.centers().monitor(&monitor).spanning_tree(1));
        while monitor.work() == 0 && !call.is_finished() {
            std::hint::spin_loop();
        }
        monitor.cancel();
        call.join().unwrap()
    });
    assert_eq!(outcome, Err(Error::Cancelled));
    let whole = Monitor::default();
    index.centers().monitor(&whole).spanning_tree(1).unwrap();
    assert!(monitor.work() < whole.work());
}

#[test]
fn errors_name_the_cause_and_no_items_have_no_edges() {
    let (line, empty) =
        (PointIndex::new(&[[0.0], [1.0]]).unwrap(), PointIndex::<1>::new(&[]).unwrap());
    let (own, stable) = (line.centers(), Selection::default());
    let halves = own.weights(&[0.5; 2]).unwrap();
    let refusals = [
        (own.spanning_tree(3).err(), "min_count = 3 is past the data, which counts 2"),
        (own.weighted(&halves).spanning_tree(1.5).err(), "which counts 1 in all"),
        (own.weighted(&halves).spanning_tree(f64::NAN).err(), "min_count is NaN"),
        (own.hdbscan(1, 1, stable).err(), "min_cluster_size must be at least 2"),
        (own.hdbscan(2, 1, stable.radius(f64::NAN)).err(), "selection radius"),
        (own.without_self().spanning_tree(1).err(), "without self"),
        (own.part(0..1).spanning_tree(1).err(), "all the centres"),
    ];
    for (error, expected) in refusals {
        assert!(error.as_ref().unwrap().to_string().contains(expected), "{error:?}");
    }
    assert_eq!(empty.centers().spanning_tree(5), Ok(Vec::new()));
    assert_eq!(empty.centers().hdbscan(5, 5, stable).unwrap().labels, []);
}
