//! Lists, and every kind of query in a periodic box.

use std::array::from_fn;

use nearball_search::{Ball, BallIndex, Error, Neighbor};
use nearball_testkit::{Layout, Oracle, in_every_dimension, probes, seeded};
use proptest::prelude::*;

use crate::fields;

fn check<const D: usize>(layout: Layout, n: usize, periods: [Option<f64>; 6], eps: f64, seed: u64) {
    let (balls, periods) = (layout.balls::<D>(n, seed), from_fn(|axis| periods[axis]));
    let index =
        BallIndex::periodic(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>(), periods)
            .unwrap();
    let oracle = Oracle::periodic(&balls, periods);
    let mut queries = probes(&balls, 7, seed);
    queries.extend([[-1e-20; D], periods.map(|period| period.unwrap_or(0.0))]);

    let pairs =
        |list: &[Neighbor]| list.iter().map(|ball| (ball.id, ball.distance)).collect::<Vec<_>>();
    let radius = oracle.rank(&queries[0]).kth(n / 8 + 1);
    let within = index.within_batch(&queries, radius).unwrap();
    for k in [1, 12, 40, seed as usize % n + 1].map(|k| k.min(n)) {
        let capped = index.nearest_batch(&queries, k, Some(radius)).unwrap();
        for (i, query) in queries.iter().enumerate() {
            let ranking = oracle.rank(query);
            ranking.assert_list(k, pairs(&index.nearest(query, k, None).unwrap()));
            ranking.assert_list(k.min(ranking.count(radius)), pairs(&capped[i]));
            ranking.assert_list(ranking.count(radius), pairs(&within[i]));
            for eps in [0.0, eps] {
                ranking.assert_kth(k, eps, fields(index.kth_nearest(query, k, eps).unwrap()));
                ranking.assert_count(
                    ranking.kth(k),
                    eps,
                    index.count(query, ranking.kth(k), eps).unwrap(),
                );
            }
        }
    }
    match index.as_range().find_overlap() {
        Some((a, b)) => assert!(oracle.overlap(a, b)),
        None => assert!(oracle.is_disjoint()),
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn lists_and_periodic_queries_match_brute_force(
        n in 1..700_usize,
        periods in prop::array::uniform6(prop::option::weighted(0.7, prop_oneof![Just(1.0), 0.1..3.0])),
        eps in 0.0..1.0,
        seed: u64,
    ) {
        for layout in Layout::ALL {
            in_every_dimension!(check, layout, n, periods, eps, seed);
            check::<2>(layout, n, [None; 6], eps, seed);
        }
    }
}

#[test]
fn the_nearest_image_is_across_the_wall_and_counts_once() {
    let index = BallIndex::periodic(&[Ball::new([19.0, 19.0], 0.5)], [Some(10.0), None]).unwrap();
    assert_eq!(index.ball(0), Some(Ball::new([9.0, 19.0], 0.5)));
    assert_eq!(index.kth_nearest(&[2.0, 15.0], 1, 0.0).unwrap().distance, 4.5);
    assert_eq!(index.count(&[2.0, 15.0], 100.0, 0.0), Ok(1));
}

#[test]
fn a_bad_period_and_periodic_clusters_are_refused() {
    let balls = [Ball::point([0.0]); 20];
    for period in [0.0, -1.0, f64::INFINITY, f64::NAN] {
        assert!(matches!(
            BallIndex::periodic(&balls, [Some(period)]),
            Err(Error::Period { axis: 0, .. })
        ));
    }
    let index = BallIndex::periodic(&balls, [Some(1.0)]).unwrap();
    assert_eq!(index.quorum_clusters(10), Err(Error::Periodic("clustering")));
}
