//! The point index against brute force.

mod batch;
mod dense;
mod means;
mod memory;
mod packets;
mod pairs;
mod quorum;
mod spanning;
mod sphere;
mod stages;
mod sums;
mod tails;
mod weights;

use nearball_points::{Error, PointIndex, Step};
use nearball_testkit::{Layout, Oracle, probes, seeded, uniform_points};
use proptest::prelude::*;

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn point_queries_keep_their_promises(
        layout in prop::sample::select(&Layout::ALL),
        (n, k) in (1..2000_usize).prop_flat_map(|n| (Just(n), 1..=n)),
        eps in prop_oneof![Just(0.0), 0.0..1.0],
        seed: u64,
    ) {
        let balls: Vec<_> = layout.balls::<2>(n, seed).iter().map(|ball| (ball.0, 0.0)).collect();
        let index = PointIndex::new(&balls.iter().map(|ball| ball.0).collect::<Vec<_>>()).unwrap();
        prop_assert!(index.iter().eq(balls.iter().copied()));
        for query in probes(&balls, 14, seed) {
            let ranking = Oracle::new(&balls).rank(&query);
            let hit = index.kth_nearest(&query, k, eps).unwrap();
            ranking.assert_kth(k, eps, (hit.id, hit.distance, hit.lower, hit.upper));
            ranking.assert_count(hit.distance, eps, index.count(&query, hit.distance, eps).unwrap());
            let shell = index.between(&query, hit.lower, ranking.kth(n.min(k + 9))).unwrap();
            let expected = ranking.sorted.iter().filter(|&&d| hit.lower <= d && d <= ranking.kth(n.min(k + 9)));
            prop_assert!(shell.iter().map(|item| &ranking.by_id[item.id]).eq(expected));
            let rough = index.estimate(&query, k).unwrap();
            prop_assert!((rough.lower..=rough.upper).contains(&ranking.kth(k)));
            prop_assert!(rough.upper <= 2.000_001 * rough.lower);
        }
    }
}

#[test]
fn a_walk_shows_each_item_once_and_stops_when_told() {
    let points = uniform_points::<2>(1000, 1);
    let index = PointIndex::new(&points).unwrap();
    let mut ids = Vec::new();
    index.walk(|group| {
        ids.extend(group.id.inspect(|&id| assert_eq!(group.centers.min, points[id])));
        Step::Open
    });
    ids.sort_unstable();
    assert!(ids.into_iter().eq(0..1000));

    for (step, expected) in [(Step::Skip, 1000), (Step::Stop, 128)] {
        let mut shown = 0;
        index.walk(|group| {
            shown += group.count;
            step
        });
        assert_eq!(shown, expected);
    }
}

#[test]
fn errors_speak_of_points() {
    let error = PointIndex::new(&[[0.0], [f64::INFINITY]]).unwrap_err();
    assert_eq!(error.to_string(), "point 1: coordinate 0 is inf, not a finite number");
    assert_eq!(PointIndex::<7>::new(&[]).unwrap_err(), Error::Dimension(7));
}
