//! Pair counts, lists and DBSCAN against brute force, and their work.

use std::array::from_fn;

use nearball_points::{Batch, Error, Metric, Monitor, Pairs, PointIndex, SphereIndex};
use nearball_testkit::{
    Gaps, Layout, Oracle, RngExt, arc, in_every_dimension, rng, seeded, uniform_points,
};
use proptest::prelude::*;

use crate::batch::METRICS;

fn sorted(Pairs { i, j, distances, .. }: Pairs) -> Vec<(usize, usize, f64)> {
    let mut pairs: Vec<_> = (0..i.len()).map(|at| (i[at], j[at], distances[at])).collect();
    pairs.sort_unstable_by_key(|pair| (pair.0, pair.1));
    pairs
}

fn check_calls(batch: Batch<'_>, other: Option<Batch<'_>>, gaps: &Gaps, seed: u64) {
    let rng = &mut rng(seed);
    let mut all: Vec<_> = gaps.within(f64::MAX).map(|pair| pair.2).collect();
    all.sort_unstable_by_key(|gap| gap.to_bits());
    let count = |radius: f64| all.partition_point(|&gap| gap <= radius) as u64;
    // Each radius is some pair's gap, so that ties matter. Most are small.
    let mut some_gap = || {
        let rank = (all.len() as f64).powf(rng.random()) as usize;
        all.get(rank.saturating_sub(1)).copied().unwrap_or(1.0)
    };
    for len in [1, 6, 150] {
        let radii: Vec<_> = (0..len).map(|at| if at == 3 { 0.0 } else { some_gap() }).collect();
        let exact = |reach: fn(f64) -> f64| Ok(radii.iter().map(|&r| count(reach(r))).collect());
        assert_eq!(batch.pair_counts(&radii, other), exact(|radius| radius));
        assert_eq!(batch.strict().pair_counts(&radii, other), exact(f64::next_down));
        for (rough, &radius) in
            batch.delta(0.3).pair_counts(&radii, other).unwrap().iter().zip(&radii)
        {
            assert!((count(radius)..=count(1.3 * radius)).contains(rough));
        }
    }
    let radius = some_gap();
    for (batch, reach) in [(batch, radius), (batch.strict(), radius.next_down())] {
        assert!(sorted(batch.pairs(radius, other).unwrap()).into_iter().eq(gaps.within(reach)));
    }
    if other.is_none() {
        for radius in [0.0, some_gap(), some_gap()] {
            // Around the mean number of neighbours, there are cores, borders and noise.
            let usual = 2 * count(radius) as usize / batch.len().max(1) + 1;
            for min_count in [1, usual, 2 * usual] {
                let found = batch.dbscan(radius, min_count).unwrap();
                assert!((found.labels, found.is_core) == gaps.dbscan(radius, min_count));
            }
        }
    }
}

fn check<const D: usize>(layout: Layout, n: usize, periods: [Option<f64>; 6], seed: u64) {
    let (rng, periods) = (&mut rng(seed), from_fn(|axis| periods[axis]));
    let balls = layout.balls::<D>(n, seed);
    let others = Layout::ALL[rng.random_range(0..Layout::ALL.len())].balls(n / 3, seed);
    let [index, other] =
        [&balls, &others].map(|set| PointIndex::periodic(set.iter().copied(), periods).unwrap());
    for (metric, norm) in [METRICS[0], METRICS[rng.random_range(1..3)]] {
        let oracle = Oracle::periodic(&balls, periods).with_norm(norm);
        let (batch, other) = (index.centers().metric(metric), other.centers().metric(metric));
        check_calls(batch, None, &oracle.gaps(None), rng.random());
        check_calls(batch, Some(other), &oracle.gaps(Some(&others)), rng.random());
    }
}

/// Counts at radii so large, and with so much δ, that moments settle most pairs.
fn check_rough<const D: usize>(layout: Layout, periods: [Option<f64>; 6], seed: u64) {
    let points = |n, seed| layout.balls::<D>(n, seed).iter().map(|ball| (ball.0, 0.0)).collect();
    let (sets, periods): ([Vec<_>; 2], _) =
        ([points(700, seed), points(300, !seed)], from_fn(|axis| periods[axis]));
    let [index, other] =
        sets.each_ref().map(|set| PointIndex::periodic(set.iter().copied(), periods).unwrap());
    for (other, others) in [(None, None), (Some(other.centers()), Some(&sets[1][..]))] {
        let gaps = Oracle::periodic(&sets[0], periods).gaps(others);
        let mut all: Vec<_> = gaps.within(f64::MAX).map(|pair| pair.2).collect();
        all.sort_unstable_by_key(|gap| gap.to_bits());
        let count = |radius: f64| all.partition_point(|&gap| gap <= radius) as u64;
        let radii: Vec<_> = (1..10).map(|part| all[all.len() * part * part / 100]).collect();
        for (delta, radii) in [0.05, 0.3, 1.0]
            .into_iter()
            .flat_map(|delta| radii.chunks(1).chain([&radii[..]]).map(move |some| (delta, some)))
        {
            let found = index.centers().delta(delta).pair_counts(radii, other).unwrap();
            assert!(found.is_sorted());
            for (rough, radius) in found.iter().zip(radii) {
                assert!((count(*radius)..=count((1.0 + delta) * radius)).contains(rough));
            }
        }
    }
}

/// Places with both poles and two antipodes, and the arcs that single queries give between them.
pub(crate) fn sphere_with_gaps(n: usize, seed: u64) -> (SphereIndex, Gaps) {
    let mut places: Vec<_> =
        uniform_points(n, seed).iter().map(|[x, y]| [360.0 * x, 180.0 * y - 90.0]).collect();
    places.extend([[0.0, 90.0], [77.0, 90.0], [5.0, -90.0], [places[0][0] + 180.0, -places[0][1]]]);
    let index = SphereIndex::new(&places).unwrap();
    let mut rows = vec![vec![0.0; places.len()]; places.len()];
    for (i, list) in index.centers().within(&[180.0]).unwrap().lists().enumerate() {
        for item in list {
            assert!((item.distance - arc(&places[i], &places[item.id])).abs() < 1e-12);
            rows[i][item.id] = item.distance;
        }
    }
    (index, Gaps { rows, is_single: true })
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn every_pair_call_matches_brute_force(
        n in 150..700_usize,
        periods in prop::array::uniform6(prop::option::weighted(0.7, prop_oneof![Just(1.0), 0.1..3.0])),
        seed: u64,
    ) {
        for (layout, seed) in Layout::ALL.into_iter().zip(seed / 2..) {
            check::<2>(layout, n, [None; 6], seed);
            check::<3>(layout, n / 2, periods, seed);
        }
        in_every_dimension!(check, Layout::Overlapping, n / 2, periods, seed);
        in_every_dimension!(check, Layout::Uniform, n / 2, periods, seed);
    }

    #[test]
    fn approximate_counts_of_points_lie_between_those_of_brute_force(seed: u64) {
        for (layout, period) in Layout::ALL.into_iter().zip([None, Some(1.0)].into_iter().cycle().skip(seed as usize % 2)) {
            check_rough::<1>(layout, [period; 6], seed);
            check_rough::<2>(layout, [period; 6], seed);
        }
        in_every_dimension!(check_rough, Layout::Clustered, [None; 6], seed);
    }

    #[test]
    fn pairs_on_a_sphere_have_the_arcs_of_single_queries(n in 2..700_usize, seed: u64) {
        let (index, mut gaps) = sphere_with_gaps(n, seed);
        (0..3).for_each(|round| check_calls(index.centers(), None, &gaps, seed ^ round));
        gaps.is_single = false;
        check_calls(index.centers(), Some(index.centers()), &gaps, seed);
    }
}

#[test]
fn the_smallest_sets_have_their_pairs() {
    for n in [0, 1, 2, 16, 17] {
        check::<2>(Layout::Overlapping, n, [None; 6], 1);
    }
}

#[test]
fn clusters_that_span_many_jobs_are_whole() {
    for layout in [Layout::Uniform, Layout::Clustered, Layout::Grains] {
        let balls = layout.balls::<2>(3000, 2);
        let (index, gaps) = (
            PointIndex::with_radii(balls.iter().copied()).unwrap(),
            Oracle::new(&balls).gaps(None),
        );
        for (radius, min_count) in [(0.021, 1), (0.025, 6), (0.1, 100)] {
            let found = index.centers().dbscan(radius, min_count).unwrap();
            assert!((found.labels, found.is_core) == gaps.dbscan(radius, min_count));
        }
    }
}

/// The work of `call`, whose progress must come to the number of items.
fn work<const D: usize, T>(
    index: &PointIndex<D>,
    call: impl Fn(Batch<'_>) -> Result<T, Error>,
) -> (T, usize) {
    let monitor = Monitor::default();
    let found = call(index.centers().monitor(&monitor)).unwrap();
    assert_eq!(monitor.done(), index.len());
    (found, monitor.work())
}

#[test]
fn a_pile_or_a_radius_that_takes_in_everything_costs_less_than_a_step_an_item() {
    let n = 1_000_000;
    for (points, radius) in [(vec![[0.5; 2]; n], 0.0), (uniform_points(n, 1), 1.5)] {
        let index = PointIndex::new(&points).unwrap();
        let (counts, steps) = work(&index, |batch| batch.pair_counts(&[radius], None));
        assert!(counts == [499_999_500_000] && steps < n / 10, "{counts:?} in {steps}");
        for (min_count, label) in [(1, Some(0)), (n, Some(0)), (n + 1, None)] {
            let (found, steps) = work(&index, |batch| batch.dbscan(radius, min_count));
            assert!(found.labels == vec![label; n] && steps < n / 10, "{steps}");
        }
        assert_eq!(index.centers().pairs(radius, None), Err(Error::Memory(11_999_988_000_000)));
    }
}

/// The steps of a count at δ = 0.1.
fn rough_work<const D: usize>(n: usize, radius: f64) -> usize {
    let index = PointIndex::new(&uniform_points::<D>(n, 1)).unwrap();
    work(&index, |batch| batch.delta(0.1).pair_counts(&[radius], None)).1
}

#[test]
fn approximate_counts_grow_at_most_as_n() {
    // Each radius holds about a tenth of the points. In 3-D, fewer of them fill leaves that are too
    // wide to gain from δ.
    let flat = [10_000, 100_000, 1_000_000].map(|n| rough_work::<2>(n, 0.19));
    let solid = [100_000, 1_000_000].map(|n| rough_work::<3>(n, 0.33));
    for costs in flat.windows(2).chain([&solid[..]]) {
        assert!(costs[1] <= 12 * costs[0], "{flat:?} {solid:?}");
    }
}

#[test]
fn dense_clusters_grow_about_as_n() {
    let costs = [100_000, 1_000_000].map(|n| {
        let index = PointIndex::new(&uniform_points::<2>(n, 1)).unwrap();
        work(&index, |batch| batch.dbscan(0.1784, 100)).1
    });
    assert!(costs[1] <= 12 * costs[0], "{costs:?}");
}

#[test]
fn a_long_list_comes_in_bounded_pieces_and_can_be_left() {
    let index = PointIndex::new(&uniform_points::<2>(3000, 1)).unwrap();
    let (all, _) = work(&index, |batch| batch.pairs(2.0, None));
    assert_eq!(all.i.len(), 3000 * 2999 / 2);
    let mut seen = 0;
    let outcome = index.centers().try_for_each_pairs(2.0, None, |piece| {
        assert!(piece.i.len() <= 1 << 16 && all.j[seen..].starts_with(&piece.j));
        seen += piece.i.len();
        if seen < 1_000_000 { Ok(()) } else { Err(Error::Stages) }
    });
    assert!(outcome == Err(Error::Stages) && seen < 1_100_000);
}

#[test]
fn a_cancelled_walk_stops_and_says_so() {
    let (index, monitor) =
        (PointIndex::new(&uniform_points::<2>(100_000, 1)).unwrap(), Monitor::default());
    let batch = index.centers().monitor(&monitor);
    let cancel = |_: &Pairs| {
        monitor.cancel();
        Ok(())
    };
    assert_eq!(batch.try_for_each_pairs(2.0, None, cancel), Err(Error::Cancelled));
    let before = monitor.work();
    assert_eq!(batch.pair_counts(&[0.5], None), Err(Error::Cancelled));
    assert_eq!(batch.dbscan(0.5, 50_000), Err(Error::Cancelled));
    assert!(before < 100_000 && monitor.work() == before, "{before}");
}

#[test]
fn pair_calls_name_what_is_wrong() {
    let (plane, line) =
        (PointIndex::new(&[[0.0; 2]; 2]).unwrap(), PointIndex::new(&[[0.0]]).unwrap());
    let boxed = PointIndex::periodic([([0.0; 2], 0.0)].into_iter(), [Some(1.0), None]).unwrap();
    let sky = SphereIndex::new(&[[0.0; 2]]).unwrap();
    let (earth, own) = (sky.clone().with_radius(6371.0).unwrap(), plane.centers());
    let refusals = [
        (own.pairs(-1.0, None).err(), "the radius is negative"),
        (own.pair_counts(&[1.0, f64::NAN], None).err(), "the radius is NaN"),
        (own.dbscan(f64::INFINITY, 1).err(), "the radius is inf"),
        (own.delta(-1.0).pair_counts(&[], None).err(), "delta must be"),
        (own.pairs(1.0, Some(line.centers())).err(), "same dimension"),
        (own.pairs(1.0, Some(boxed.centers())).err(), "same periodic box"),
        (own.pairs(1.0, Some(sky.centers())).err(), "same metric"),
        (own.pair_counts(&[1.0], Some(own.metric(Metric::Chebyshev))).err(), "same metric"),
        (sky.centers().pairs(1.0, Some(earth.centers())).err(), "same sphere radius"),
        (own.part(0..1).pairs(1.0, None).err(), "all the centres"),
        (own.pairs(1.0, Some(plane.queries(&[[0.0; 2]; 2]))).err(), "all the centres"),
        (own.without_self().pairs(1.0, Some(own)).err(), "leaving out self"),
        (own.strict().dbscan(1.0, 1).err(), "strict"),
    ];
    for (error, expected) in refusals {
        assert!(error.as_ref().unwrap().to_string().contains(expected), "{error:?}");
    }
}
