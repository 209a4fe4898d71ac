//! The hierarchy against a reference that cuts the full graph level by level.

use nearball_hierarchy::{Dendrogram, Edge, Error, Selection};
use nearball_testkit::{Choice, Graph, RngExt, rng, seeded};
use proptest::prelude::*;

/// A graph of nested groups, whose lengths are whole numbers. With few `steps`, most of them tie.
fn nested(n: usize, steps: u32, seed: u64) -> Graph {
    let rng = &mut rng(seed);
    let groups: Vec<u8> = (0..n).map(|_| rng.random_range(0..16)).collect();
    let mut lengths = vec![vec![0.0; n]; n];
    for (i, j) in (0..n).flat_map(|j| (0..j).map(move |i| (i, j))) {
        let apart = 8 - (groups[i] ^ groups[j]).leading_zeros();
        let length = f64::from(apart * steps / 3 + rng.random_range(0..3 * steps));
        (lengths[i][j], lengths[j][i]) = (length, length);
    }
    Graph { lengths }
}

fn all_edges(Graph { lengths }: &Graph) -> Vec<Edge> {
    let pairs = (0..lengths.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    pairs.map(|(i, j)| Edge { i, j, distance: lengths[i][j] }).collect()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_clusters_are_those_of_the_reference(
        n in 0..60_usize,
        steps in prop_oneof![3..12_u32, Just(10_000)],
        size in 2..7_usize,
        (takes_leaves, allows_single) in any::<(bool, bool)>(),
        share in prop_oneof![Just(0.0), 0.0..1.5],
        seed: u64,
    ) {
        let (graph, radius) = (nested(n, steps, seed), share * f64::from(steps));
        let method = if takes_leaves { Selection::leaves() } else { Selection::excess_of_mass() };
        let selection = if allows_single { method.allow_single() } else { method }.radius(radius);
        let tree = Dendrogram::new(n, all_edges(&graph)).unwrap().condense(size).unwrap();
        let found = tree.select(selection).unwrap();
        let choice = Choice { takes_leaves, radius, allows_single };
        prop_assert_eq!((found.labels, found.probabilities), graph.hdbscan(size, choice));
    }
}

#[test]
fn a_chain_of_a_million_nested_clusters_needs_no_deep_stack() {
    // Each pair of items splits off at a distance of its own.
    let n = 2_000_000;
    let edge = |j: usize| Edge { i: j - 1, j, distance: if j % 2 == 1 { 1.0 } else { j as f64 } };
    let tree = Dendrogram::new(n, (1..n).map(edge).collect()).unwrap().condense(2).unwrap();
    assert_eq!(tree.clusters().len(), n - 1);
    let labels = tree.select(Selection::leaves()).unwrap().labels;
    assert!(labels.into_iter().eq((0..n).map(|id| Some(id / 2))));
    let labels = tree.select(Selection::leaves().radius(1e9).allow_single()).unwrap().labels;
    assert!(labels == vec![Some(0); n]);
}

#[test]
fn the_condensed_tree_has_the_births_and_the_stabilities() {
    let edges = [(0, 1, 1.0), (1, 2, 2.0), (3, 4, 0.5), (2, 3, 4.0)].map(Edge::from);
    let tree = Dendrogram::new(6, edges.to_vec()).unwrap().condense(2).unwrap();
    let rows = tree
        .clusters()
        .iter()
        .map(|own| (own.parent, own.birth, own.death, own.size, own.stability));
    let expected = [
        (None, f64::INFINITY, 4.0, 6.0, 1.25),
        (Some(0), 4.0, 0.5, 2.0, 3.5),
        (Some(0), 4.0, 1.0, 3.0, 1.75),
    ];
    assert_eq!(rows.collect::<Vec<_>>(), expected);
    let places = tree.memberships().iter().map(|place| (place.cluster, place.exit));
    assert!(places.eq([(2, 1.0), (2, 1.0), (2, 2.0), (1, 0.5), (1, 0.5), (0, f64::INFINITY)]));
}

#[test]
fn a_chain_of_n_nths_weighs_as_much_as_one() {
    for n in [10, 100_000] {
        let edge = |j: usize| Edge { i: j - 1, j, distance: if j == n { 9.0 } else { 1.0 } };
        let dendrogram = Dendrogram::new(n + 1, (1..=n).map(edge).collect()).unwrap();
        let weights = [vec![1.0 / n as f64; n], vec![1.0]].concat();
        let tree = dendrogram.condense_weighted(1.0, &weights, &vec![0.0; n + 1]).unwrap();
        let labels = tree.select(Selection::default()).unwrap().labels;
        assert!(labels == [vec![Some(0); n], vec![Some(1)]].concat(), "{n}");
    }
}

#[test]
fn a_split_at_the_selection_radius_stays_unless_one_below_it_is_undone() {
    let labels = |second: f64| {
        let lengths = [1.0, second, 1.0, 4.0, 1.0, 90.0, 1.0];
        let edges = lengths.into_iter().enumerate().map(|(i, length)| (i, i + 1, length).into());
        let tree = Dendrogram::new(8, edges.collect()).unwrap().condense(2).unwrap();
        tree.select(Selection::leaves().radius(4.0)).unwrap().labels
    };
    assert_eq!(labels(1.0), [0, 0, 0, 0, 1, 1, 2, 2].map(Some));
    assert_eq!(labels(2.0), [0, 0, 0, 0, 0, 0, 1, 1].map(Some));
}

#[test]
fn errors_name_the_cause() {
    let with = |edge: (usize, usize, f64)| Dendrogram::new(2, vec![edge.into()]);
    let pair = with((0, 1, 1.0)).unwrap();
    let refusals = [
        (with((0, 2, 1.0)).err(), "no item 2 among 2"),
        (with((0, 1, f64::NAN)).err(), "edge 0: the length must be at least 0, not NaN"),
        (pair.condense(1).err(), "at least 2, not 1"),
        (pair.condense_weighted(0.0, &[1.0; 2], &[0.0; 2]).err(), "above 0, not 0"),
        (pair.condense_weighted(1.0, &[1.0], &[0.0; 2]).err(), "1 weights were given for 2"),
        (pair.condense_weighted(1.0, &[1.0, -1.0], &[0.0; 2]).err(), "item 1: the weight"),
        (pair.condense_weighted(1.0, &[6e307; 2], &[0.0; 2]).err(), "item 1: the weight"),
        (pair.condense_weighted(1.0, &[1.0; 2], &[f64::NAN; 2]).err(), "item 0: the core"),
        (pair.condense(2).unwrap().select(Selection::leaves().radius(-1.0)).err(), "radius"),
    ];
    for (error, words) in refusals {
        assert!(error.unwrap().to_string().contains(words), "{error:?}");
    }
    assert!(matches!(Dendrogram::new(usize::MAX, Vec::new()), Err(Error::Memory(_))));
}
