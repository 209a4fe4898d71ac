use std::array::from_fn;

use nearball_search::{Cluster, Error};
use nearball_testkit::{Layout, Oracle, RawBall, distance, in_every_dimension, seeded};
use proptest::prelude::*;

use crate::index;

/// Checks all that holds for any balls.
fn checked_clusters<const D: usize>(balls: &[RawBall<D>], k: usize) -> Vec<Cluster<D>> {
    let (clusters, size) = (index(balls).quorum_clusters(k).unwrap(), k - 3_usize.pow(D as u32));
    let full = &clusters[..balls.len() / size];
    assert_eq!(clusters.len(), balls.len().div_ceil(size));
    assert!(full.iter().all(|cluster| cluster.members.len() == size));
    assert!(full.is_sorted_by_key(|cluster| cluster.radius));
    let mut ids: Vec<_> = clusters.iter().flat_map(|cluster| cluster.members.clone()).collect();
    ids.sort_unstable();
    assert!(ids.into_iter().eq(0..balls.len()));
    for cluster in &clusters {
        assert!(Oracle::new(balls).rank(&cluster.center).count(cluster.radius) >= k);
        for (center, radius) in cluster.members.iter().map(|&id| balls[id]) {
            assert!(distance(&cluster.center, &(center, 0.0)) + radius <= cluster.radius);
        }
    }
    clusters
}

/// Whether some ball of at most this radius covers `size` of `left` and meets `k` of `all`.
/// The radius needed at a centre changes no faster than the centre moves, so boxes can be ruled out.
fn some_ball_does<const D: usize>(
    all: &[RawBall<D>],
    left: &[RawBall<D>],
    size: usize,
    k: usize,
    radius: f64,
) -> bool {
    // Such a ball's centre is within `radius` of those that it covers.
    let mut boxes: Vec<_> = left.iter().map(|ball| (ball.0, radius)).collect();
    while let Some((center, half_side)) = boxes.pop() {
        let mut reaches: Vec<_> =
            left.iter().map(|ball| distance(&center, &(ball.0, 0.0)) + ball.1).collect();
        reaches.sort_by(f64::total_cmp);
        let needed = reaches[size - 1].max(Oracle::new(all).rank(&center).kth(k));
        if needed <= radius {
            return true;
        }
        if needed - half_side * (D as f64).sqrt() <= radius && half_side > 1e-3 * radius {
            let shift =
                |corner: usize, axis: usize| ((corner >> axis & 1) as f64 - 0.5) * half_side;
            boxes.extend(
                (0..1 << D).map(|c| (from_fn(|i| center[i] + shift(c, i)), half_side / 2.0)),
            );
        }
    }
    false
}

fn check_factor<const D: usize>(balls: &[RawBall<D>], k: usize) {
    let (clusters, size) = (checked_clusters(balls, k), k - 3_usize.pow(D as u32));
    for first in 0..balls.len() / size {
        let left: Vec<_> =
            clusters[first..].iter().flat_map(|c| &c.members).map(|&id| balls[id]).collect();
        let radius = clusters[first].radius;
        assert!(some_ball_does(balls, &left, size, k, 1.01 * radius));
        assert!(!some_ball_does(balls, &left, size, k, radius / 6.000_001));
    }
}

fn check_any<const D: usize>(layout: Layout, extra: usize, seed: u64) {
    let least = 2 * 3_usize.pow(D as u32) + 1;
    let balls = layout.balls::<D>(least + 400, seed);
    checked_clusters(&balls, least + extra);
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn clusters_cover_their_members_and_meet_k_balls(extra in 0..=400_usize, seed: u64) {
        for layout in Layout::ALL {
            in_every_dimension!(check_any, layout, extra, seed);
            check_any::<2>(layout, 0, seed);
            check_any::<2>(layout, 400, seed);
        }
    }

    #[test]
    fn clusters_of_disjoint_balls_are_within_factor_six(extra in 0..12_usize, seed: u64) {
        for layout in Layout::ALL {
            let (line, plane) = (layout.balls::<1>(150, seed), layout.balls::<2>(150, seed));
            if Oracle::new(&line).is_disjoint() && Oracle::new(&plane).is_disjoint() {
                check_factor(&line, 7 + extra);
                check_factor(&plane, 19 + extra);
            }
        }
    }
}

#[test]
fn the_short_cluster_comes_last_even_if_it_is_not_the_largest() {
    let points = [0, 1, 2, 3, 4, 5, 6, 7, 9, 1000, 1001, 1002, 1004];
    let clusters = checked_clusters(&points.map(|x| ([f64::from(x)], 0.0)), 7);
    assert_eq!(clusters[3].members.len(), 1);
    assert!(clusters[3].radius < clusters[2].radius);
}

#[test]
fn k_must_exceed_twice_the_packing_constant() {
    let index = index(&Layout::Uniform.balls::<2>(30, 1));
    assert_eq!(index.quorum_clusters(18), Err(Error::ClusterRank { k: 18, least: 19 }));
    assert_eq!(index.quorum_clusters(31), Err(Error::Rank { k: 31, n: 30 }));
}
