//! Range queries against brute force.

mod quadtree;

use nearball_quadtree::Grid;
use nearball_range::{Aabb, Ball, RangeIndex};
use nearball_testkit::{Layout, Oracle, RawBall, distance, probes, seeded};
use proptest::prelude::*;

fn index<const D: usize>(balls: &[RawBall<D>]) -> RangeIndex<D> {
    RangeIndex::new(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>()).unwrap()
}

fn layout() -> impl Strategy<Value = Layout> {
    prop::sample::select(&Layout::ALL)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn counts_are_bounded_and_monotonic(layout in layout(), n in 1..1500_usize, delta in 0.0..3.0, seed: u64) {
        let balls = layout.balls::<2>(n, seed);
        let index = index(&balls);
        for query in probes(&balls, 7, seed) {
            let ranking = Oracle::new(&balls).rank(&query);
            for radius in [0.0, ranking.kth(1), ranking.kth(n / 2 + 1), ranking.kth(n).next_down().max(0.0)] {
                let count = |radius, delta| index.count(&query, radius, delta).unwrap();
                ranking.assert_count(radius, 0.0, count(radius, 0.0));
                ranking.assert_count(radius, delta, count(radius, delta));
                prop_assert!(count(radius / (1.0 + delta), delta) <= count(radius, delta));
            }
        }
    }

    #[test]
    fn large_balls_match_a_scan(layout in layout(), n in 1..1500_usize, reach in 0.0..0.3, seed: u64) {
        let balls = layout.balls::<2>(n, seed);
        let (index, min_radius) = (index(&balls), balls[0].1);
        for query in probes(&balls, 6, seed) {
            let meets = |ball: &RawBall<2>| distance(&ball.0, &(query, reach)) <= ball.1;
            let expected = (0..n).filter(|&id| balls[id].1 >= min_radius && meets(&balls[id]));
            let found = index.large_balls(&Ball::new(query, reach), min_radius).unwrap();
            prop_assert_eq!(found, expected.collect::<Vec<_>>());
        }
    }

    #[test]
    fn overlap_check_matches_all_pairs(layout in layout(), n in 0..300_usize, swell in 1.0..1.5, seed: u64) {
        let mut balls = layout.balls::<3>(n, seed);
        balls.iter_mut().take(1).for_each(|ball| ball.1 *= swell);
        let oracle = Oracle::new(&balls);
        match index(&balls).find_overlap() {
            Some((a, b)) => prop_assert!(a < b && oracle.overlap(a, b)),
            None => prop_assert!(oracle.is_disjoint()),
        }
    }
}

#[test]
fn touching_balls_are_disjoint_and_repeated_points_are_not() {
    assert_eq!(index(&[([0.0], 1.0), ([2.0], 1.0), ([3.0], 0.0)]).find_overlap(), None);
    assert_eq!(index(&[([0.0], 0.0), ([2.0], 0.0), ([0.0], 0.0)]).find_overlap(), Some((0, 2)));
}

#[test]
fn a_query_beside_a_small_ball_finds_the_large_one_around_it() {
    let index = index(&[([0.475], 0.075), ([0.61], 0.001)]);
    assert_eq!(index.count(&[0.54], 0.005, 0.0), Ok(1));
    assert_eq!(index.large_balls(&Ball::new([0.54], 0.005), 0.001), Ok(vec![0]));
}

#[test]
fn a_ball_has_a_grid_approximation_also_at_radius_zero() {
    assert_eq!(Grid::approximate(&Ball::new([0.5, 0.5], 0.2), 1.0).unwrap().len(), 4);
    assert_eq!(Grid::approximate(&Ball::point([0.3, 0.5]), 1.0).unwrap().len(), 1);
}

#[test]
fn a_bad_region_is_refused() {
    let index = index(&[([0.0], 1.0)]);
    assert!(index.large_balls(&Aabb::point([f64::NAN]), 0.0).is_err());
    assert!(index.large_balls(&Ball::new([0.0], -1.0), 0.0).is_err());
    assert!(index.large_balls(&Ball::point([0.0]), f64::NAN).is_err());
}
