//! The lazy search of the indexes, and the results that can be iterated.

use nearball::{Ball, BallIndex, Bracket, PointIndex};
use nearball_testkit::{Layout, Oracle, RawBall, probes, seeded};
use proptest::prelude::*;

use crate::index;

fn check<const D: usize>(balls: &[RawBall<D>], periods: [Option<f64>; D], seed: u64) {
    let input: Vec<_> = balls.iter().copied().map(Ball::from).collect();
    let index = BallIndex::periodic(&input, periods).unwrap();
    for query in probes(balls, 4, seed) {
        let mut found: Vec<_> = index.nearest_iter(&query).unwrap().collect();
        assert!(found.is_sorted_by_key(|neighbor| neighbor.distance));
        found.sort_by_key(|neighbor| neighbor.id);
        let expected = Oracle::periodic(balls, periods).rank(&query).by_id;
        assert!(
            found.iter().map(|ball| (ball.id, ball.distance)).eq(expected.into_iter().enumerate())
        );
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_ball_comes_once_and_in_order(layout in prop::sample::select(&Layout::ALL), n in 1..1200_usize, seed: u64) {
        check::<1>(&layout.balls(n, seed), [None], seed);
        check::<2>(&layout.balls(n, seed), [Some(0.7), None], seed);
        check::<3>(&layout.balls(n, seed), [None; 3], seed);
    }
}

#[test]
fn taking_a_few_balls_opens_a_few_subtrees() {
    let pile = vec![([0.5, 0.5], 0.0); 100_000];
    let layouts = [Layout::Uniform, Layout::Grains, Layout::Lattice, Layout::Duplicated];
    for balls in layouts.map(|layout| layout.balls::<2>(100_000, 1)).iter().chain([&pile]) {
        let index = index(balls);
        for (query, _) in &balls[..50] {
            let (taken, work) =
                nearball_engine::counted(|| index.nearest_iter(query).unwrap().take(10).count());
            assert!(taken == 10 && (1..50).contains(&work), "{work} subtrees were opened");
        }
    }
}

#[test]
fn an_empty_index_has_no_neighbors_and_a_bad_query_is_refused() {
    let empty = PointIndex::<2>::new(&[]).unwrap();
    assert_eq!(empty.nearest_iter(&[0.0; 2]).unwrap().next(), None);
    assert!(empty.nearest_iter(&[f64::NAN; 2]).is_err());
}

#[test]
fn results_can_be_iterated() {
    let line = BallIndex::new(&[[0.0_f32], [1.0], [3.0]].map(Ball::from)).unwrap();
    let mut lists = line.centers().within(&[1.0]).unwrap();
    let ids = (&lists).into_iter().map(|list| Vec::from_iter(list.map(|neighbor| neighbor.id)));
    assert!(ids.eq([vec![0, 1], vec![1, 0], vec![2]]));
    assert_eq!((lists.len(), lists.get(2).map(|list| list.len())), (3, Some(1)));
    assert!(lists.get(3).is_none());
    lists.offsets = vec![4, 99, 1];
    assert!(lists.lists().map(Iterator::count).eq([1, 0]));

    let pairs = line.centers().pairs(1.5, None).unwrap();
    assert!(pairs.iter().map(|pair| (pair.i, pair.j, pair.distance)).eq([(0, 1, 1.0)]));
    let clusters = line.centers().dbscan(1.0, 2).unwrap();
    assert!(clusters.iter().eq([(Some(0), true), (Some(0), true), (None, false)]));
}

#[test]
fn a_bracket_below_zero_only_costs_time() {
    let index = index(&Layout::Grains.balls::<2>(2000, 1));
    let exact = index.kth_nearest(&[0.5; 2], 100, 0.0).unwrap().distance;
    for start in [Bracket::new(-1.0, 9.0), Bracket::new(-2.0, -1.0)] {
        assert_eq!(index.refine(&[0.5; 2], 100, 0.0, start).unwrap().distance, exact);
        let hit = index.stages().refine(&[0.5; 2], 100, 0.1, start, &mut 0).unwrap();
        assert!(hit.lower <= exact && exact <= hit.upper);
    }
}
