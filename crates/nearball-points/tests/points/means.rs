//! The power mean: its digits and its cost.

use approx::assert_relative_eq;
use nearball_points::{Batch, PointIndex};
use nearball_testkit::{Oracle, uniform_points};

use crate::batch::work;

#[test]
fn a_fraction_of_the_last_neighbour_counts() {
    let index = PointIndex::new(&[[0.0], [1.0], [3.0]]).unwrap();
    let mean = index.queries(&[[0.0]]).mean_distance(2.5, 2.0).unwrap();
    assert_relative_eq!(mean[0], 2.2_f64.sqrt(), max_relative = 1e-15);
}

fn assert_exact(points: &[[f64; 2]], periods: [Option<f64>; 2], queries: &[[f64; 2]]) {
    let balls: Vec<_> = points.iter().map(|&point| (point, 0.0)).collect();
    let index = PointIndex::periodic(balls.iter().copied(), periods).unwrap();
    for query in queries {
        let ranking = Oracle::periodic(&balls, periods).rank(query);
        for (k, power) in [(300.5, 2.0), (90_000.0, 2.0), (90_000.0, 1.0), (5000.25, 1e9)] {
            let mean = index.queries(&[*query]).mean_distance(k, power).unwrap()[0];
            assert_relative_eq!(mean, ranking.mean(k, power), epsilon = 0.0, max_relative = 1e-12);
        }
    }
}

#[test]
fn the_exact_mean_keeps_twelve_digits_at_any_offset_and_scale() {
    let unit = uniform_points::<2>(100_000, 1);
    type Place = fn(&[f64; 2]) -> [f64; 2];
    let places: [Place; 4] = [
        |at| [640_000.0 + at[0], 4_900_000.0 + at[1]],
        |at| at.map(|x| (2.0 * x - 1.0) * 1e150),
        |at| at.map(|x| x * 1e-140),
        |at| at.map(|x| (x * 7.0).floor() / 3.0),
    ];
    for place in places {
        let points: Vec<_> = unit.iter().map(place).collect();
        assert_exact(&points, [None; 2], &points[..5]);
    }
    assert_exact(&unit, [Some(1.0); 2], &[[0.0, 0.0], [0.999, 0.4]]);
}

#[test]
fn the_distance_to_measure_opens_only_a_shell() {
    let index = PointIndex::new(&uniform_points::<2>(500_000, 1)).unwrap();
    let batch = index.centers().part(0..100);
    let cost = |k: usize, power| work(batch, |batch| batch.mean_distance(k as f64, power));
    for k in [2000, 200_000] {
        let (mean, kth) = (cost(k, 2.0), work(batch, |batch| batch.kth_distances(&[k])));
        assert!(mean <= 2.2 * kth, "k = {k}: {mean} for {kth}");
    }
    // A shell grows as the root of k, and a scan as k.
    assert!(cost(200_000, 2.0) <= 12.0 * cost(2000, 2.0));
    assert!(cost(200_000, 1.0) >= 40.0 * cost(2000, 1.0));
}

#[test]
fn the_work_of_any_approximate_mean_levels_off() {
    let cost = |batch: Batch<'_>, k: usize, power| {
        work(batch.part(0..50).eps(0.1), |batch| batch.mean_distance(k as f64, power))
    };
    let [medium, large] =
        [200_000, 1_600_000].map(|n| PointIndex::new(&uniform_points::<2>(n, 1)).unwrap());
    for power in [1.0, 2.0, 3.5, 100.0] {
        let costs = [&medium, &large].map(|index| cost(index.centers(), index.len() / 4, power));
        println!("power {power}: {costs:?}");
        assert!(costs[1] <= 1.5 * costs[0], "power {power}: {costs:?} for eight times the k");
    }
}
