//! Data-structure 3.1 A and B, and Lemmas 3.3 and 3.4, on the quadtree.

use nearball_range::{Aabb, Ball, Counter, Error, LargeBalls, QuadtreeRange};
use nearball_testkit::{Layout, Oracle, RawBall, distance, probes, seeded};
use proptest::prelude::*;

use crate::index;

fn build<const D: usize>(balls: &[RawBall<D>]) -> Result<QuadtreeRange<D>, Error> {
    QuadtreeRange::new(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>())
}

fn check_lemmas<const D: usize>(balls: &[RawBall<D>], queries: &[[f64; D]], delta: f64) {
    let (paper, fast, n) = (build(balls).unwrap(), index(balls), balls.len());
    for query in queries {
        let ranking = Oracle::new(balls).rank(query);
        for radius in
            [0.0, ranking.kth(1), ranking.kth(n / 2 + 1), ranking.kth(n).next_down().max(0.0)]
        {
            let count = |radius| paper.count(query, radius, delta).unwrap();
            ranking.assert_count(radius, delta, count(radius));
            assert!(count(radius / (1.0 + delta)) <= count(radius));

            for min_radius in [0.0, balls[0].1, delta * radius] {
                let large = || (0..n).filter(|&id| balls[id].1 >= min_radius && balls[id].1 > 0.0);
                let expected: Vec<_> = large()
                    .filter(|&id| ranking.by_id[id] <= radius)
                    .map(|id| (id, Ball::from(balls[id])))
                    .collect();
                for stage in [&paper as &dyn LargeBalls<D>, &fast] {
                    let mut found =
                        stage.large_balls_near(query, radius, min_radius, &mut 0).unwrap();
                    found.sort_by_key(|(id, _)| *id);
                    assert_eq!(found, expected, "{query:?}, {radius:e}, {min_radius:e}");
                }
                // A search of a region takes in the points too, if they are as large as it asks.
                let large = || (0..n).filter(|&id| balls[id].1 >= min_radius);
                let (ball, bounds) =
                    (Ball::new(*query, radius), Aabb::enclosing([*query, balls[n / 2].0]).unwrap());
                let met =
                    large().filter(|&id| distance(&balls[id].0, &(*query, radius)) <= balls[id].1);
                let found = paper.large_balls(&ball, min_radius);
                assert_eq!(found, Ok(met.collect()));
                assert_eq!(found, fast.large_balls(&ball, min_radius));

                let met =
                    large().filter(|&id| bounds.nearest_distance(&balls[id].0) <= balls[id].1);
                assert_eq!(paper.large_balls(&bounds, min_radius), Ok(met.collect()));
            }
        }
    }
}

fn check_layout<const D: usize>(layout: Layout, n: usize, delta: f64, seed: u64) {
    let balls = layout.balls::<D>(n, seed);
    check_lemmas(&balls, &probes(&balls, 7, seed), delta);
}

/// Each of `balls` that overlaps none of those kept before it.
fn thinned<const D: usize>(balls: &[RawBall<D>]) -> Vec<RawBall<D>> {
    let oracle = Oracle::new(balls);
    let mut kept: Vec<usize> = Vec::new();
    for id in 0..balls.len() {
        kept.extend(kept.iter().all(|&other| !oracle.overlap(id, other)).then_some(id));
    }
    kept.into_iter().map(|id| balls[id]).collect()
}

/// A place and a length at one of several scales, with `f64` as coarse as the lengths on one axis.
fn coarse_ball() -> impl Strategy<Value = RawBall<2>> {
    let scale = prop::sample::select(&[1e-165, 1.0, 16384.0, 1e19]);
    (-3..3, -3.0..3.0, 0.0..1.0, scale).prop_map(|(step, y, size, scale): (i32, f64, f64, f64)| {
        ([1e20 + f64::from(step) * scale.max(16384.0), y * scale], size * scale)
    })
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn lists_give_the_large_balls_and_monotonic_counts(n in 1..600_usize, delta in 1e-6..3.0, seed: u64) {
        for layout in Layout::disjoint() {
            check_layout::<1>(layout, n, delta, seed);
            check_layout::<2>(layout, n, delta, seed);
            check_layout::<3>(layout, n, delta, seed);
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn lists_hold_where_balls_meet_between_f64_points(
        balls in prop::collection::vec(coarse_ball(), 1..30),
        queries in prop::collection::vec(coarse_ball(), 8),
    ) {
        check_lemmas(&thinned(&balls), &queries.iter().map(|ball| ball.0).collect::<Vec<_>>(), 0.1);
    }

    #[test]
    fn overlap_is_refused_with_a_pair(layout in crate::layout(), n in 1..200_usize, swell in 0.0..0.1, seed: u64) {
        let mut balls = layout.balls::<2>(n, seed);
        balls[0].1 += swell;
        let overlap = |a: usize, b: usize| Oracle::new(&balls).overlap(a, b) && balls[a].1 + balls[b].1 > 0.0;
        match build(&balls) {
            Err(Error::Overlap(a, b)) => prop_assert!(a < b && overlap(a, b)),
            other => prop_assert!(other.is_ok() && (0..n).all(|a| (0..a).all(|b| !overlap(a, b)))),
        }
    }
}

#[test]
fn a_query_in_the_gap_of_a_compressed_edge_finds_the_large_ball() {
    let paper = build(&[([0.475], 0.075), ([0.61], 0.001)]).unwrap();
    assert_eq!(paper.count(&[0.54], 0.005, 0.1), Ok(1));
    assert_eq!(paper.large_balls(&Ball::new([0.54], 0.005), 0.001), Ok(vec![0]));
}

#[test]
fn a_heap_of_overlapping_balls_is_refused() {
    let nested: Vec<_> = (1..50_000).map(|i| ([0.0, 0.0], f64::from(i))).collect();
    assert!(matches!(build(&nested), Err(Error::Overlap(..))));
}

#[test]
fn the_work_of_a_count_does_not_grow_with_the_depth_of_the_tree() {
    // Touching discs along a ray, each half as large as the last.
    let halving = |i: i32| ([3.0 * 0.5_f64.powi(i), 0.0], 0.5_f64.powi(i));
    let paper = build(&(0..480).map(halving).collect::<Vec<_>>()).unwrap();
    for (center, radius) in (0..480).map(halving) {
        let mut work = 0;
        paper.count_within(&center, radius, 0.5, &mut work).unwrap();
        assert!(work <= 400, "{work} steps at radius {radius:e}");
    }
}
