//! Every call of a batch against brute force, in each metric, open and periodic.

use std::array::from_fn;

use approx::assert_relative_eq;
use nearball_points::{Batch, Error, Metric, Monitor, Neighbors, PointIndex};
use nearball_testkit::{
    Layout, Norm, Oracle, Ranking, RngExt, direction, in_every_dimension, probes, rng, seeded,
    uniform_points,
};
use proptest::prelude::*;

pub(crate) const METRICS: [(Metric, Norm); 3] = [
    (Metric::Euclidean, Norm::Euclidean),
    (Metric::Manhattan, Norm::Manhattan),
    (Metric::Chebyshev, Norm::Chebyshev),
];

/// The mean work of a query of `batch` in `call`.
pub(crate) fn work<T>(batch: Batch<'_>, call: impl Fn(Batch<'_>) -> Result<T, Error>) -> f64 {
    let monitor = Monitor::default();
    call(batch.monitor(&monitor)).unwrap();
    monitor.work() as f64 / monitor.done() as f64
}

#[track_caller]
fn assert_lists(found: Neighbors, rankings: &[Ranking], length: impl Fn(usize) -> usize) {
    assert_eq!(found.lists().len(), rankings.len());
    for (row, list) in found.lists().enumerate() {
        rankings[row].assert_list(length(row), list.map(|item| (item.id, item.distance)));
    }
}

/// Holds each call of `batch` to the rankings of its queries.
pub(crate) fn check_calls(batch: Batch<'_>, rankings: &[Ranking], eps: f64, seed: u64) {
    let (n, rng) = (rankings[0].sorted.len(), &mut rng(seed));
    let ks = [1, rng.random_range(1..=n.min(17)), rng.random_range(1..=n), n];
    let (real_k, power) = (rng.random_range(1.0..=n as f64), rng.random_range(1.0..40.0));
    for eps in [0.0, eps] {
        let batch = batch.eps(eps);
        for ks in [&ks[..], &ks[..2], &ks[2..3]] {
            let table = batch.kth_distances(ks).unwrap();
            assert_eq!(table.len(), rankings.len() * ks.len());
            for (row, ranking) in table.chunks(ks.len()).zip(rankings) {
                ks.iter().zip(row).for_each(|(&k, &found)| ranking.assert_distance(k, eps, found));
            }
        }
        for k in ks {
            for (hit, ranking) in batch.kth_nearest(k).unwrap().iter().zip(rankings) {
                ranking.assert_kth(k, eps, (hit.id, hit.distance, hit.lower, hit.upper));
            }
        }
        for (k, power) in [(real_k, 2.0), (real_k, power), (ks[2] as f64, 1.0), (n as f64, 3.0)] {
            for (found, ranking) in batch.mean_distance(k, power).unwrap().into_iter().zip(rankings)
            {
                let mean = ranking.mean(k, power);
                assert_relative_eq!(
                    found,
                    mean,
                    epsilon = eps.max(1e-12) * mean,
                    max_relative = 0.0
                );
            }
        }
    }

    // Each radius is some item's distance, so that strictness matters.
    let each: Vec<_> =
        rankings.iter().map(|ranking| ranking.kth(rng.random_range(1..=n))).collect();
    assert_lists(batch.nearest(ks[1]).unwrap(), rankings, |_| ks[1]);
    assert_lists(batch.nearest(ks[2]).unwrap(), rankings, |_| ks[2]);
    let own: Vec<_> = rankings.iter().map(|_| rng.random_range(1..=n)).collect();
    let inner: Vec<_> = rankings.iter().zip(&own).map(|(ranking, &k)| ranking.kth(k)).collect();
    assert_eq!(batch.kth_distance_each(&own).unwrap(), inner);
    for (row, list) in batch.between(&inner, &each).unwrap().lists().enumerate() {
        let expected =
            rankings[row].sorted.iter().filter(|far| (inner[row]..=each[row]).contains(far));
        assert!(list.map(|item| &rankings[row].by_id[item.id]).eq(expected));
    }
    for radii in [&each[..], &each[..1], &[0.0]] {
        let radius = |row: usize| radii[row % radii.len()];
        for (row, count) in batch.delta(eps).count(radii).unwrap().into_iter().enumerate() {
            rankings[row].assert_count(radius(row), eps, count);
        }
        for (batch, is_strict) in [(batch, false), (batch.strict(), true)] {
            let is_in = |row, far: f64| far < radius(row) || (far == radius(row) && !is_strict);
            let count =
                |row: usize| rankings[row].sorted.iter().filter(|&&far| is_in(row, far)).count();
            assert_eq!(batch.count(radii), Ok((0..rankings.len()).map(count).collect()));
            assert_lists(batch.within(radii).unwrap(), rankings, count);
            for (row, list) in batch.by_id().within(radii).unwrap().lists().enumerate() {
                let all = rankings[row].by_id.iter().copied().enumerate();
                let expected = all.filter(|&(_, far)| is_in(row, far));
                assert!(list.map(|item| (item.id, item.distance)).eq(expected));
            }
            for k in [1, ks[1], ks[2]] {
                assert_lists(batch.nearest_within(k, radii).unwrap(), rankings, |row| {
                    count(row).min(k)
                });
            }
        }
    }
}

fn check<const D: usize>(layout: Layout, n: usize, periods: [Option<f64>; 6], eps: f64, seed: u64) {
    let (balls, periods) = (layout.balls::<D>(n, seed), from_fn(|axis| periods[axis]));
    let index = PointIndex::periodic(balls.iter().copied(), periods).unwrap();
    let (queries, own) = (probes(&balls, 7, seed), n / 2..n.min(n / 2 + 5));
    for (metric, norm) in METRICS {
        let oracle = Oracle::periodic(&balls, periods).with_norm(norm);
        let rankings: Vec<_> = queries.iter().map(|query| oracle.rank(query)).collect();
        check_calls(index.queries(&queries).metric(metric), &rankings, eps, seed);
        let rankings: Vec<_> =
            own.clone().map(|id| oracle.rank(&balls[id].0).without(id)).collect();
        let centers = index.centers().part(own.clone());
        check_calls(centers.without_self().metric(metric), &rankings, eps, seed);
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn every_call_matches_brute_force_in_each_metric(
        n in 2..900_usize,
        periods in prop::array::uniform6(prop::option::weighted(0.7, prop_oneof![Just(1.0), 0.1..3.0])),
        eps in 0.0..1.0,
        seed: u64,
    ) {
        for layout in Layout::ALL {
            for periods in [periods, [None; 6]] {
                check::<2>(layout, n, periods, eps, seed);
                check::<3>(layout, n, periods, eps, seed);
            }
        }
        in_every_dimension!(check, Layout::Overlapping, n, periods, eps, seed);
        in_every_dimension!(check, Layout::Uniform, n, [None; 6], eps, seed);
    }
}

#[test]
fn ties_cost_no_more_than_distinct_distances() {
    let plain = uniform_points::<2>(100_000, 1);
    let rounded = |steps: f64| plain.iter().map(|at| at.map(|x| (x * steps).floor())).collect();
    let sets: [Vec<_>; 3] = [rounded(100_000.0), rounded(300.0), rounded(10.0)];
    let cost = |points: &[[f64; 2]], metric, k| {
        let index = PointIndex::new(points).unwrap();
        work(index.centers().part(0..200).metric(metric), |batch| batch.kth_nearest(k))
    };
    for k in [10, 20_000] {
        let usual = cost(&plain, Metric::Euclidean, k);
        for (points, (metric, _)) in sets.iter().flat_map(|set| METRICS.map(|metric| (set, metric)))
        {
            let tied = cost(points, metric, k);
            assert!(tied <= 2.0 * usual, "{metric:?}, k = {k}: {tied} for {usual}");
        }
    }
}

#[test]
fn a_bound_prunes_from_the_root_on() {
    // From the middle of a sphere, every point of its surface is as near as any other.
    let rng = &mut rng(1);
    let surface: Vec<[f64; 3]> = (0..50_000).map(|_| direction(rng)).collect();
    let (index, inside) = (PointIndex::new(&surface).unwrap(), [[0.01, 0.0, 0.02]; 3]);
    for k in [1, 8, 40, 5000] {
        let bounded = work(index.queries(&inside), |batch| batch.nearest_within(k, &[0.05]));
        assert!(bounded < 20.0, "{bounded} at k = {k}");
        assert_eq!(index.queries(&[[9.0; 3]]).nearest_within(k, &[1.0]).unwrap().offsets, [0, 0]);
    }
}

#[test]
fn a_list_takes_one_search() {
    let index = PointIndex::new(&uniform_points::<3>(100_000, 1)).unwrap();
    let batch = index.centers().part(0..300);
    for k in [1, 8, 40, 150] {
        let search = work(batch, |batch| batch.kth_nearest(k));
        let lists = [
            work(batch, |batch| batch.nearest(k)),
            work(batch, |batch| batch.nearest_within(k, &[0.5])),
        ];
        assert!(
            lists.iter().all(|&list| list <= 1.2 * search),
            "{lists:?} for {search} at k = {k}"
        );
    }
    let [count, list] =
        [work(batch, |batch| batch.count(&[0.03])), work(batch, |batch| batch.within(&[0.03]))];
    assert!(list <= 1.1 * count, "{list} for {count}");
}

#[test]
fn a_monitor_counts_the_queries_and_can_stop_them() {
    let index = PointIndex::new(&uniform_points::<2>(200_000, 1)).unwrap();
    let monitor = Monitor::default();
    let batch = index.centers().monitor(&monitor);
    batch.part(0..300).within(&[0.01]).unwrap();
    assert_eq!(monitor.done(), 300);

    // Left alone, this would run for many minutes.
    let outcome = std::thread::scope(|scope| {
        let running = scope.spawn(|| batch.mean_distance(20_000.0, 1.5));
        while monitor.done() == 300 {
            std::thread::yield_now();
        }
        monitor.cancel();
        running.join().unwrap()
    });
    assert_eq!(outcome, Err(Error::Cancelled));
    assert!(monitor.done() < 200_000);
}

#[test]
fn a_result_too_large_for_memory_is_an_error() {
    let index = PointIndex::new(&vec![[0.0]; 4_000_000]).unwrap();
    assert_eq!(index.centers().nearest(4_000_000), Err(Error::Memory(256_000_000_000_000)));
    assert_eq!(index.centers().within(&[0.0]), Err(Error::Memory(256_000_000_000_000)));
}

#[test]
fn a_batch_names_what_is_wrong_with_it() {
    let index = PointIndex::new(&[[0.0], [1.0], [3.0]]).unwrap();
    let (own, given) = (index.centers().without_self(), index.queries(&[[0.0], [f64::NAN]]));
    let refusals = [
        (
            own.kth_distances(&[1, 3]).err(),
            "k = 3 is out of range: it counts from 1, and leaves out",
        ),
        (own.nearest(0).err(), "k = 0 is out of range"),
        (own.eps(1.0).kth_distances(&[]).err(), "eps must be"),
        (own.mean_distance(2.5, 1.0).err(), "k = 2.5 is out of range: a mean takes from 1 to 2"),
        (own.mean_distance(f64::NAN, 1.0).err(), "k = NaN"),
        (own.mean_distance(1.0, 0.5).err(), "the power must be"),
        (own.count(&[1.0, 1.0]).err(), "2 radii were given for 3 queries"),
        (own.within(&[1.0, -1.0, 1.0]).err(), "query 1: the radius is negative"),
        (own.delta(-1.0).count(&[1.0]).err(), "delta must be"),
        (given.part(1..2).count(&[1.0]).err(), "query 1: coordinate 0 is NaN"),
        (given.without_self().nearest(1).err(), "leaving out self where the queries are not"),
    ];
    for (error, expected) in refusals {
        assert!(error.as_ref().unwrap().to_string().starts_with(expected), "{error:?}");
    }
    assert_eq!(own.kth_distances(&[]), Ok(vec![]));
    assert_eq!(own.part(7..9).within(&[]).unwrap().offsets, [0]);
}
