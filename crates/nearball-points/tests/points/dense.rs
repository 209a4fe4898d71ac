//! Dense batches of k-th distances, in which neighbours share their searches.

use std::array::from_fn;

use nearball_points::{Batch, PointIndex, SphereIndex};
use nearball_testkit::{Layout, Oracle, RngExt, rng, seeded, uniform_points};
use proptest::prelude::*;

use crate::batch::{METRICS, work};

/// Enough that each job has some dozens.
const QUERIES: usize = 2600;

/// Holds the shared searches to single ones, and gives the exact distances.
#[track_caller]
fn check(batch: Batch<'_>, k: usize, eps: f64) -> Vec<f64> {
    let exact = batch.kth_distance_each(&vec![k; batch.len()]).unwrap();
    assert_eq!(batch.kth_distances(&[k]).unwrap(), exact);
    for (found, exact) in batch.eps(eps).kth_distances(&[k]).unwrap().into_iter().zip(&exact) {
        assert!(
            (1.0 - eps) * exact <= found && found <= (1.0 + eps) * exact,
            "{found} for {exact}"
        );
    }
    exact
}

/// A cloud whose width is `share` of the k-th distance at one ball's centre.
fn check_cloud<const D: usize>(
    layout: Layout,
    period: Option<f64>,
    k: usize,
    eps: f64,
    share: f64,
    seed: u64,
) {
    let (balls, periods) = (layout.balls::<D>(1200, seed), [period; D]);
    let index = PointIndex::periodic(balls.iter().copied(), periods).unwrap();
    let at = balls[rng(seed).random_range(0..balls.len())].0;
    let width = share * index.kth_nearest(&at, k, 0.0).unwrap().distance;
    let place =
        |offset: [f64; D]| from_fn(|i| (at[i] + width * (offset[i] - 0.5)).clamp(-1e150, 1e150));
    let queries: Vec<_> = uniform_points(QUERIES, seed).into_iter().map(place).collect();
    let (metric, norm) = METRICS[seed as usize % METRICS.len()];
    let exact = check(index.queries(&queries).metric(metric), k, eps);
    let oracle = Oracle::periodic(&balls, periods).with_norm(norm);
    for (query, found) in queries.iter().zip(exact).step_by(200) {
        oracle.rank(query).assert_distance(k, 0.0, found);
    }
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn clouds_of_queries_match_brute_force_on_every_layout(
        period in prop::option::weighted(0.4, 0.3..2.0),
        k in 17..1200_usize,
        eps in 0.01..0.9,
        seed: u64,
    ) {
        for (layout, exponent) in Layout::ALL.into_iter().zip([0, -1, -15, -2, 1].into_iter().cycle().skip(seed as usize % 5)) {
            check_cloud::<2>(layout, period, k, eps, 10_f64.powi(exponent), seed);
            check_cloud::<3>(layout, period, k, eps, 10_f64.powi(exponent), seed);
        }
    }
}

#[test]
fn a_sphere_shares_searches_at_a_pole_across_the_date_line_and_near_the_antipode() {
    let spread = |seed, count, [x, y]: [f64; 2], [width, height]: [f64; 2]| -> Vec<_> {
        uniform_points(count, seed)
            .into_iter()
            .map(|[u, v]| [x + width * u, y + height * v])
            .collect()
    };
    let index = SphereIndex::new(&spread(1, 2000, [-180.0, -90.0], [360.0, 180.0])).unwrap();
    for queries in [
        spread(2, QUERIES, [0.0, 85.0], [360.0, 5.0]),
        spread(3, QUERIES, [175.0, 0.0], [10.0, 10.0]),
    ] {
        for k in [40, 1000, 2000] {
            check(index.queries(&queries), k, 0.1);
        }
    }
}

#[test]
fn every_centre_without_itself_at_a_large_k_takes_a_small_share_of_the_work() {
    let index = PointIndex::new(&uniform_points::<2>(20_000, 1)).unwrap();
    let centers = index.centers().without_self();
    check(centers, 5000, 0.1);
    let shared = work(centers.eps(0.1), |batch| batch.kth_distances(&[5000]));
    let single = work(centers.eps(0.1), |batch| batch.kth_nearest(5000));
    assert!(5.0 * shared < single, "{shared} against {single}");
}

#[test]
fn piles_of_ties_do_not_make_sharing_cost_more_than_it_saves() {
    let rounded = |at: [f64; 2]| at.map(|x| (x * 10.0).floor());
    let piles: Vec<_> = uniform_points(60_000, 1).into_iter().map(rounded).collect();
    let index = PointIndex::new(&piles).unwrap();
    let centers = index.centers().part(0..20_000);
    let shared = work(centers, |batch| batch.kth_distances(&[1500]));
    let single = work(centers, |batch| batch.kth_nearest(1500));
    assert!(shared < 1.5 * single, "{shared} against {single}");
}

#[test]
fn a_stray_query_does_not_keep_the_others_from_sharing() {
    let mut queries = uniform_points::<2>(20_000, 1);
    let index = PointIndex::new(&queries).unwrap();
    let cost =
        |queries: &[_]| work(index.queries(queries).eps(0.1), |batch| batch.kth_distances(&[5000]));
    let plain = cost(&queries);
    queries[7] = [1e20; 2];
    let with_stray = cost(&queries);
    assert!(with_stray < 1.2 * plain, "{with_stray} against {plain}");
}
