//! HDBSCAN's clusters do not depend on the order of the rows.

use std::collections::HashMap;

use nearball::{PointIndex, Selection};
use nearball_testkit::{RngExt, real, rng};

fn check_shuffled(points: &[[f64; 2]], size: usize, min_count: usize) {
    let (mut order, rng): (Vec<_>, _) = ((0..points.len()).collect(), &mut rng(size as u64));
    order.sort_by_cached_key(|_| rng.random::<u64>());
    let shuffled: Vec<_> = order.iter().map(|&id| points[id]).collect();
    for selection in [Selection::excess_of_mass(), Selection::leaves()] {
        let [found, other] = [points, &shuffled].map(|points| {
            PointIndex::new(points).unwrap().centers().hdbscan(size, min_count, selection).unwrap()
        });
        // The clusters of the shuffled rows are numbered by their first rows there.
        let mut numbers = HashMap::new();
        for (row, &id) in order.iter().enumerate() {
            let next = numbers.len();
            let label = found.labels[id].map(|label| *numbers.entry(label).or_insert(next));
            assert_eq!(
                (label, found.probabilities[id]),
                (other.labels[row], other.probabilities[row])
            );
        }
        assert!(numbers.len() > 3, "{}", numbers.len());
    }
}

#[test]
fn a_shuffled_lattice_has_the_same_clusters() {
    // A lattice with holes has many clusters, and only a few lengths.
    let rng = &mut rng(1);
    let sites = (0..10_000).map(|at| [f64::from(at / 100), f64::from(at % 100)]);
    let points: Vec<_> = sites.filter(|_| rng.random_bool(0.45)).collect();
    for (size, min_count) in [(5, 1), (10, 4), (8, 8)] {
        check_shuffled(&points, size, min_count);
    }
}

#[test]
#[ignore = "needs --data"]
fn the_shuffled_cities_have_the_same_clusters() {
    let balls = real::read::<2>(&real::folder().unwrap().join("cities.csv"));
    let points: Vec<_> = balls.iter().map(|ball| ball.0).collect();
    check_shuffled(&points, 10, 10);
    check_shuffled(&points, 1000, 100);
}
