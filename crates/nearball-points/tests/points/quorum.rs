use nearball_points::{Error, PointIndex};
use nearball_testkit::{
    Layout, Oracle, distance, in_every_dimension, seeded, smallest_ball_radius,
};
use proptest::prelude::*;

/// Checks the sizes and the covering, and each radius against `optimum(points left, size)`.
fn check<const D: usize>(points: &[[f64; D]], size: usize, optimum: fn(&[[f64; D]], usize) -> f64) {
    let clusters = PointIndex::new(points).unwrap().quorum_clusters(size).unwrap();
    assert_eq!(clusters.len(), points.len().div_ceil(size));
    let mut left: Vec<_> = points.iter().copied().map(Some).collect();
    for cluster in clusters {
        let live: Vec<_> = left.iter().flatten().copied().collect();
        assert_eq!(cluster.members.len(), size.min(live.len()));
        let best = optimum(&live, cluster.members.len());
        assert!(cluster.radius <= 2.0 * best * (1.0 + 1e-12), "{} for {best}", cluster.radius);
        for id in cluster.members {
            let point = left[id].take().expect("a point is in one cluster");
            assert!(distance(&cluster.center, &(point, 0.0)) <= cluster.radius);
        }
    }
}

/// At least the optimum, for sets too large to find it: the best centre among some of the points.
fn best_around_a_point<const D: usize>(points: &[[f64; D]], size: usize) -> f64 {
    let balls: Vec<_> = points.iter().map(|&point| (point, 0.0)).collect();
    let centers = points.iter().step_by(points.len().div_ceil(12));
    centers.map(|center| Oracle::new(&balls).rank(center).kth(size)).fold(f64::INFINITY, f64::min)
}

fn points<const D: usize>(layout: Layout, n: usize, seed: u64) -> Vec<[f64; D]> {
    layout.balls(n, seed).into_iter().map(|ball| ball.0).collect()
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn each_cluster_is_within_twice_the_true_optimum(size in 2..12_usize, seed: u64) {
        for layout in Layout::ALL {
            check::<1>(&points(layout, 60, seed), size, smallest_ball_radius);
            check::<2>(&points(layout, 25, seed), size, smallest_ball_radius);
            check::<2>(&points(layout, 45, seed), size + 14, smallest_ball_radius);
            check::<3>(&points(layout, 14, seed), size, smallest_ball_radius);
        }
    }
}

fn check_sizes<const D: usize>(layout: Layout) {
    for size in [1, 7, 70, 299, 300] {
        check::<D>(&points(layout, 300, 1), size, best_around_a_point);
    }
    check::<D>(&points(layout, 2500, 1), 1100, best_around_a_point);
}

#[test]
fn every_size_works_in_every_dimension() {
    for layout in Layout::ALL {
        in_every_dimension!(check_sizes, layout);
    }
}

#[test]
fn coincident_points_make_clusters_of_radius_zero() {
    for (pile, size) in [([0.3, 0.7], 3), ([0.3, 0.7], 40), ([0.0, 0.0], 40)] {
        let mut points = points::<2>(Layout::Uniform, 200, 1);
        points.extend([pile; 130]);
        check(&points, size, best_around_a_point);
        let clusters = PointIndex::new(&points).unwrap().quorum_clusters(size).unwrap();
        assert!(clusters[..130 / size].iter().all(|cluster| cluster.radius == 0.0));
    }
}

#[test]
fn points_one_unit_in_the_last_place_apart_are_told_apart() {
    let points: Vec<_> = (0..90).map(|i| [1e20 + f64::from(i * i % 7) * 16384.0]).collect();
    for size in [5, 20, 30] {
        check(&points, size, smallest_ball_radius);
    }
}

#[test]
fn a_size_out_of_range_is_refused() {
    let index = PointIndex::new(&[[0.0]]).unwrap();
    for size in [0, 2] {
        assert_eq!(index.quorum_clusters(size), Err(Error::ClusterSize { size, n: 1 }));
    }
}
