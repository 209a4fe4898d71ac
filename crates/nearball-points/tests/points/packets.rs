//! The lists of dense batches, whose queries share their searches.

use nearball_points::PointIndex;
use nearball_testkit::{Layout, Oracle, RngExt, rng, seeded, uniform_points};
use proptest::prelude::*;

use crate::batch::work;

fn check<const D: usize>(layout: Layout, k: usize, seed: u64) {
    let (rng, balls) = (&mut rng(seed), layout.balls::<D>(700, seed));
    let balls: Vec<_> = balls.iter().map(|ball| (ball.0, 0.0)).collect();
    let index = PointIndex::with_radii(balls.iter().copied()).unwrap();
    // At the points, halfway between two, and near them. Legs are long only in a large batch.
    let query = |at: usize| {
        let (a, b, share) =
            (balls[at % 700].0, balls[rng.random_range(0..700)].0, [0.0, 0.5, 0.01][at % 3]);
        std::array::from_fn(|axis| a[axis] + share * (b[axis] - a[axis]))
    };
    let queries: Vec<[f64; D]> = (0..4200).map(query).collect();
    let reach = |(at, query)| index.kth_nearest(query, 1 + at % (2 * k), 0.0).unwrap().distance;
    let radii: Vec<_> = queries.iter().enumerate().map(reach).collect();
    let batch = index.queries(&queries);
    let (all, bounded) = (batch.nearest(k).unwrap(), batch.nearest_within(k, &radii).unwrap());
    for (row, (all, bounded)) in all.lists().zip(bounded.lists()).enumerate() {
        let alone = index.nearest(&queries[row], k, None).unwrap();
        assert!(all.eq(alone.iter().copied()), "{layout:?}, {:?}", queries[row]);
        assert!(bounded.eq(index.nearest(&queries[row], k, Some(radii[row])).unwrap()));
        if row % 100 == 0 {
            let list = alone.iter().map(|item| (item.id, item.distance));
            Oracle::new(&balls).rank(&queries[row]).assert_list(k, list);
        }
    }
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn a_list_does_not_depend_on_the_rest_of_its_batch(k in 2..48_usize, seed: u64) {
        for layout in Layout::ALL {
            check::<1>(layout, k, seed);
            check::<2>(layout, 1, seed);
            check::<3>(layout, k / 4 + 1, seed);
        }
    }
}

#[test]
fn dense_lists_share_their_work_and_ties_stop_that() {
    let even = uniform_points::<3>(70_000, 1);
    let tied: Vec<_> = even.iter().map(|point| point.map(|x| (40.0 * x).floor())).collect();
    for (points, most) in [(even, 0.4), (tied, 1.2)] {
        let index = PointIndex::new(&points).unwrap();
        for k in [8, 32] {
            let shared = work(index.centers().without_self(), |batch| batch.nearest(k));
            let alone = work(index.centers().part(0..500).without_self(), |batch| batch.nearest(k));
            assert!(shared <= most * alone, "{shared} for {alone} at k = {k}");
        }
    }
}
