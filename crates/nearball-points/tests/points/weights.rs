//! Weighted calls against repeated items and against exact sums, and their work.

use std::array::from_fn;
use std::iter::repeat_n;

use approx::assert_relative_eq;
use nearball_points::{Batch, Error, Monitor, PointIndex, SphereIndex, WeightedBatch};
use nearball_testkit::{
    Gaps, Layout, Masses, Oracle, Rng, RngExt, Weighed, exact_sum, in_every_dimension, probes, rng,
    seeded, uniform_points,
};
use proptest::prelude::*;

use crate::batch::{METRICS, work};

/// The share by which k may differ from the one asked.
const PLAY: f64 = 1e-12;

fn assert_between(value: f64, [low, high]: [f64; 2], eps: f64) {
    assert!((1.0 - eps) * low <= value && value <= (1.0 + eps) * high, "{low} {value} {high}");
}

/// Checks each query of `batch`, whose distances are `rows`. With `is_own`, they leave out self.
fn check_queries(
    batch: Batch<'_>,
    is_own: bool,
    rows: &[Vec<f64>],
    weights: &[f64],
    rng: &mut Rng,
) {
    let table = batch.weights(weights).unwrap();
    let batch = if is_own { batch.without_self() } else { batch };
    let kept = |own: usize| -> Vec<_> {
        (0..weights.len()).map(|id| if is_own && id == own { 0.0 } else { weights[id] }).collect()
    };
    let heaviest = (0..weights.len()).max_by_key(|&id| weights[id].to_bits()).unwrap();
    let most = exact_sum(kept(heaviest));
    for (row, distances) in rows.iter().enumerate() {
        let (batch, weights) = (batch.part(row..row + 1), kept(row));
        let truth = Weighed::new(distances, &weights);
        let radius = distances[rng.random_range(0..distances.len())];
        // Sums of the nearest weights are the hard values: a rounding there moves the answer. So are
        // those that the search is made to aim at.
        let partial = truth.within(radius.max(truth.kth(0.0)));
        let aimed = partial / (1.0 - 0.5_f64.powi(42));
        for k in [partial, aimed, most, most * rng.random::<f64>().powi(4)].map(|k| k.min(most)) {
            let range = [k * (1.0 - PLAY), k * (1.0 + PLAY)];
            let (eps, power) =
                (rng.random_range(0.0..0.5), [1.0, 2.0, 2.5][rng.random_range(0..3)]);
            let (kth, mean) = (range.map(|k| truth.kth(k)), range.map(|k| truth.mean(k, power)));
            for eps in [0.0, eps] {
                let batch = batch.eps(eps).weighted(&table);
                let hit = batch.kth_nearest(k).unwrap()[0];
                assert!(weights[hit.id] > 0.0 && hit.distance == distances[hit.id]);
                assert!(hit.lower <= kth[1] && kth[0] <= hit.upper);
                assert_between(hit.distance, kth, eps);
                assert_between(batch.kth_distances(&[k]).unwrap()[0], kth, eps);
                assert_between(batch.mean_distance(k, power).unwrap()[0], mean, eps + PLAY);
            }
        }
        let reaches =
            [radius, radius, radius.next_down(), radius.next_down(), radius, 1.3 * radius];
        for (batch, ends) in
            [batch, batch.strict(), batch.delta(0.3)].iter().zip(reaches.as_chunks().0)
        {
            let sum = batch.weighted(&table).count(&[radius]).unwrap()[0];
            assert_between(sum, ends.map(|reach| truth.within(reach)), PLAY);
        }
    }
}

fn check_pairs(batches: [Batch<'_>; 2], gaps: &Gaps, weights: [&[f64]; 2], rng: &mut Rng) {
    let tables = [0, 1].map(|side| batches[side].weights(weights[side]).unwrap());
    let other = (!gaps.is_single).then(|| batches[1].weighted(&tables[1]));
    let products = |radius| gaps.within(radius).map(|(i, j, _)| weights[0][i] * weights[1][j]);
    let row = &gaps.rows[rng.random_range(0..gaps.rows.len())];
    for len in [1, 5, 100] {
        let radii: Vec<_> = (0..len).map(|_| row[rng.random_range(0..row.len())]).collect();
        let sums = batches[0].weighted(&tables[0]).pair_counts(&radii, other).unwrap();
        for (sum, &radius) in sums.iter().zip(&radii).take(3) {
            let error = (sum - exact_sum(products(radius))).abs();
            assert!(error <= PLAY * products(radius).map(f64::abs).sum::<f64>());
        }
        let mut edges = radii;
        edges.sort_by(f64::total_cmp);
        let mut bins = vec![Vec::new(); len];
        for (i, j, gap) in gaps.within(edges[len - 1]) {
            bins[edges.partition_point(|&edge| edge < gap)].push(weights[0][i] * weights[1][j]);
        }
        let sums = batches[0].weighted(&tables[0]).pair_histogram(&edges, other).unwrap();
        for (sum, terms) in sums.into_iter().zip(bins) {
            let magnitude: f64 = terms.iter().map(|term| term.abs()).sum();
            assert!((sum - exact_sum(terms)).abs() <= PLAY * magnitude);
        }
    }
}

fn check<const D: usize>(layout: Layout, masses: Masses, periods: [Option<f64>; 6], seed: u64) {
    let (rng, periods) = (&mut rng(seed), from_fn(|axis| periods[axis]));
    let balls = layout.balls::<D>(rng.random_range(20..1200), seed);
    let (metric, norm) = METRICS[rng.random_range(0..5_usize).saturating_sub(2)];
    let index = PointIndex::periodic(balls.iter().copied(), periods).unwrap();
    let (oracle, weights) =
        (Oracle::periodic(&balls, periods).with_norm(norm), masses.weights(balls.len(), seed));
    let (queries, own): (_, Vec<_>) =
        (probes(&balls, 7, seed), balls[..3].iter().map(|ball| ball.0).collect());
    for (batch, is_own, points) in
        [(index.queries(&queries), false, &queries), (index.centers(), true, &own)]
    {
        let rows: Vec<_> = points.iter().map(|query| oracle.rank(query).by_id).collect();
        check_queries(batch.metric(metric), is_own, &rows, &weights, rng);
    }

    let few = &balls[..balls.len().min(150)];
    let index = PointIndex::periodic(few.iter().copied(), periods).unwrap();
    let (batch, weights) = (index.centers().metric(metric), &weights[..few.len()]);
    let mut gaps = Oracle::periodic(few, periods).with_norm(norm).gaps(None);
    check_pairs([batch; 2], &gaps, [weights; 2], rng);
    gaps.is_single = false;
    let signed: Vec<_> = weights.iter().map(|_| rng.random_range(-2..2_i8).into()).collect();
    check_pairs([batch; 2], &gaps, [weights, &signed], rng);
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn real_weights_are_held_to_exact_sums(
        periods in prop::array::uniform6(prop::option::weighted(0.7, 0.5..2.0)),
        seed: u64,
    ) {
        for (masses, seed) in Masses::ALL.into_iter().zip((seed / 2..).step_by(100)) {
            for (layout, seed) in Layout::ALL.into_iter().zip(seed..) {
                check::<2>(layout, masses, if seed % 3 == 0 { periods } else { [None; 6] }, seed);
            }
            in_every_dimension!(check, Layout::Overlapping, masses, periods, seed);
        }
    }

    #[test]
    fn weights_on_a_sphere_go_by_its_arcs(n in 20..900_usize, seed: u64) {
        let places: Vec<_> = uniform_points(n, seed).iter().map(|[x, y]| [360.0 * x, 180.0 * y - 90.0]).collect();
        let index = SphereIndex::new(&places).unwrap();
        let mut rows = vec![vec![0.0; n]; n];
        for (row, list) in rows.iter_mut().zip(index.centers().within(&[180.0]).unwrap().lists()) {
            list.for_each(|item| row[item.id] = item.distance);
        }
        let (gaps, rng) = (Gaps { rows, is_single: true }, &mut rng(seed));
        for (weights, is_own) in Masses::ALL.map(|masses| masses.weights(n, seed)).iter().zip([true, false].into_iter().cycle()) {
            check_queries(index.centers(), is_own, &gaps.rows[..5], weights, rng);
        }
        check_pairs([index.centers(); 2], &gaps, [&Masses::Wide.weights(n, seed); 2], rng);
    }

    #[test]
    fn whole_weights_give_the_bits_of_repeated_items(n in 2..2500_usize, seed: u64) {
        for layout in Layout::ALL {
            let (balls, rng) = (layout.balls::<2>(n, seed), &mut rng(seed));
            let weights = Masses::Whole.weights(balls.len(), seed);
            let copies = balls.iter().zip(&weights).flat_map(|(&ball, &w)| repeat_n(ball, w as usize));
            let repeated = PointIndex::with_radii(copies.collect::<Vec<_>>().into_iter()).unwrap();
            let index = PointIndex::with_radii(balls.iter().copied()).unwrap();
            let table = index.centers().weights(&weights).unwrap();
            prop_assert_eq!(table.total(), repeated.len() as f64);
            // A fine line of queries shares its searches.
            let mut queries = probes(&balls, 14, seed);
            queries.extend((0..300).map(|step| [0.4 + 1e-4 * f64::from(step), 0.5]));
            let (ours, theirs) = (index.queries(&queries).weighted(&table), repeated.queries(&queries));
            for k in [1, rng.random_range(1..=repeated.len()), repeated.len()] {
                let distances = theirs.kth_distances(&[k]).unwrap();
                prop_assert_eq!(&ours.kth_distances(&[k as f64]).unwrap(), &distances);
                prop_assert_eq!(&ours.kth_distances(&[k as f64 - 0.999]).unwrap(), &distances);
                let counts = theirs.count(&distances).unwrap().into_iter().map(|count| count as f64);
                prop_assert!(counts.eq(ours.count(&distances).unwrap()));
            }
            let (all, copies, radii) = (index.centers().weighted(&table), repeated.centers(), [0.0, 0.02, 0.3]);
            let counts = copies.pair_counts(&radii, Some(copies)).unwrap().into_iter();
            prop_assert!(counts.map(|count| count as f64).eq(all.pair_counts(&radii, Some(all)).unwrap()));
        }
    }

    #[test]
    fn cores_go_by_the_weight_within_the_radius(n in 2..400_usize, least in 0.0..12.0, seed: u64) {
        for layout in Layout::ALL {
            let balls = layout.balls::<2>(n, seed);
            let (index, weights) = (PointIndex::with_radii(balls.iter().copied()).unwrap(), Masses::Whole.weights(balls.len(), seed));
            let (table, gaps) = (index.centers().weights(&weights).unwrap(), Oracle::new(&balls).gaps(None));
            for radius in [0.0, 0.03, 0.08] {
                let found = index.centers().weighted(&table).dbscan(radius, least).unwrap();
                prop_assert!((found.labels, found.is_core) == gaps.weighted_dbscan(radius, least, &weights));
            }
        }
    }
}

#[test]
fn a_small_case_has_the_values_worked_out_by_hand() {
    let line = PointIndex::new(&[[0.0], [1.0], [3.0]]).unwrap();
    let weights = line.centers().weights(&[2.0, 0.0, 0.5]).unwrap();
    let batch = line.queries(&[[0.9]]).weighted(&weights);
    assert_eq!(batch.kth_distances(&[0.1, 2.25]).unwrap(), [0.9, 2.1]);
    assert_relative_eq!(batch.mean_distance(2.5, 1.0).unwrap()[0], 1.14, max_relative = 1e-15);
}

#[test]
fn a_plain_batch_behind_the_weighted_interface_weighs_each_item_as_one() {
    let index = PointIndex::new(&uniform_points::<2>(500, 1)).unwrap();
    let (batch, ones) = (index.centers(), index.centers().weights(&[1.0; 500]).unwrap());
    let answers = |each: WeightedBatch<'_>, all: WeightedBatch<'_>| {
        let distances = [each.kth_distances(&[2.5, 40.0]), each.count(&[0.1])];
        let pairs = [all.pair_counts(&[0.1], Some(all)), all.pair_histogram(&[0.1, 0.2], None)];
        let mixed = all.pair_counts(&[0.1], Some(batch.weighted(&ones)));
        (distances, pairs, mixed.unwrap(), all.dbscan(0.05, 4.0).unwrap())
    };
    let plain = answers(batch.without_self().into(), batch.into());
    assert!(plain == answers(batch.without_self().weighted(&ones), batch.weighted(&ones)));
    assert_eq!(WeightedBatch::from(batch).kth_nearest(501.0), Err(Error::Rank { k: 501, n: 500 }));
}

#[test]
fn a_light_bin_keeps_its_digits_after_a_heavy_one() {
    let line = PointIndex::new(&[[0.0], [5.0], [5.5]]).unwrap();
    let weights = line.centers().weights(&[1e9, 1.0, 1.0]).unwrap();
    let all = line.centers().weighted(&weights);
    assert_eq!(all.pair_histogram(&[0.0, 1.0, 1.0], Some(all)).unwrap(), [1e18, 2.0, 0.0]);
    assert!(matches!(all.pair_histogram(&[1.0, 0.0], None), Err(Error::Unsupported(_))));
}

#[test]
fn a_mean_is_the_same_at_any_scale_of_the_weights() {
    let index = PointIndex::new(&uniform_points::<2>(3000, 1)).unwrap();
    let (batch, whole) = (index.centers().part(0..20), Masses::Whole.weights(index.len(), 2));
    let means = |unit: f64, power, eps| {
        let weights: Vec<_> = whole.iter().map(|weight| weight * unit).collect();
        let table = batch.weights(&weights).unwrap();
        batch.eps(eps).weighted(&table).mean_distance(700.0 * unit, power).unwrap()
    };
    for (unit, power, eps) in [(5e-324, 1.0, 0.0), (5e-324, 2.0, 0.0), (1e-315, 2.5, 0.1)] {
        for (tiny, usual) in means(unit, power, eps).into_iter().zip(means(1.0, power, 0.0)) {
            assert_between(tiny, [usual; 2], eps + PLAY);
        }
    }
}

#[test]
fn equal_weights_reach_their_multiples_in_any_order_and_batch() {
    let index = PointIndex::new(&uniform_points::<2>(30_000, 1)).unwrap();
    let weights = index.centers().weights(&vec![0.1; index.len()]).unwrap();
    let batch = index.centers();
    for k in [10, 3000] {
        let by_weight = batch.weighted(&weights).kth_distances(&[k as f64 / 10.0]);
        assert!(by_weight == batch.kth_distances(&[k]));
    }
    let rough = batch.eps(0.1).weighted(&weights).kth_distances(&[300.0]).unwrap();
    for (rough, exact) in rough.into_iter().zip(batch.kth_distances(&[3000]).unwrap()) {
        assert_between(rough, [exact; 2], 0.1);
    }
}

#[test]
fn small_weights_are_not_lost_beside_a_large_one() {
    // In 6-D nearly every leaf meets the sphere, so the ones are added singly.
    let points = uniform_points::<6>(400_000, 1);
    let index = PointIndex::new(&points).unwrap();
    let weights: Vec<_> =
        (0..points.len()).map(|id| if id % 4000 == 0 { 1e16 } else { 1.0 }).collect();
    let (table, batch) = (index.centers().weights(&weights).unwrap(), index.queries(&[[0.5; 6]]));
    let list = batch.within(&[0.75]).unwrap();
    let sum = exact_sum(list.ids.iter().map(|&id| weights[id]));
    assert_relative_eq!(
        batch.weighted(&table).count(&[0.75]).unwrap()[0],
        sum,
        max_relative = 2e-14
    );
}

#[test]
fn the_work_stays_that_of_a_shell() {
    let index = PointIndex::new(&uniform_points::<2>(500_000, 1)).unwrap();
    let queries = uniform_points::<2>(100, 2);
    let batch = index.queries(&queries);
    let radius = batch.kth_distances(&[50_000]).unwrap();
    let shell = work(batch, |batch| batch.kth_nearest(50_000));
    for masses in [Masses::Sparse, Masses::HeavyTailed, Masses::Wide] {
        let weights = batch.weights(&masses.weights(index.len(), 3)).unwrap();
        let ks = batch.weighted(&weights).count(&radius).unwrap();
        for power in [None, Some(2.0)] {
            let monitor = Monitor::default();
            for (row, &k) in ks.iter().enumerate() {
                let one = batch.part(row..row + 1).monitor(&monitor).weighted(&weights);
                power
                    .map_or_else(|| one.kth_distances(&[k]), |power| one.mean_distance(k, power))
                    .unwrap();
            }
            let cost = monitor.work() as f64 / ks.len() as f64 / shell;
            println!("{masses:?}, {power:?}: {cost}");
            assert!(cost <= if power.is_some() { 2.6 } else { 1.6 }, "{masses:?}: {cost}");
        }
    }
}

#[test]
fn bad_weights_are_errors_with_their_row() {
    let line = PointIndex::new(&[[0.0], [1.0], [3.0]]).unwrap();
    let (all, text) = (line.centers(), |error: Error| error.to_string());
    let refusal = |weights: &[f64]| text(all.weights(weights).unwrap_err());
    assert_eq!(refusal(&[1.0]), "1 weights were given for 3 balls");
    assert_eq!(refusal(&[1.0, f64::NAN, 1.0]), "row 1: the weight is NaN, not a finite number");

    let signed = all.weights(&[1.0, 2.0, -2.0]).unwrap();
    assert_eq!(all.weighted(&signed).count(&[2.0]).unwrap(), [3.0, 1.0, 0.0]);
    let rough = all.delta(0.1).weighted(&signed);
    let errors = [
        rough.count(&[1.0]).err(),
        rough.pair_counts(&[1.0], None).err(),
        rough.kth_distances(&[1.0]).err(),
        rough.kth_nearest(1.0).err(),
        rough.mean_distance(1.0, 1.0).err(),
        rough.dbscan(1.0, 1.0).err(),
    ];
    assert_eq!(errors, [const { Some(Error::NegativeWeight(2)) }; 6]);

    let weights = all.weights(&[1.0, 1e20, 0.5]).unwrap();
    for k in [0.0, -1.0, f64::NAN, 1.1e20] {
        assert!(matches!(all.weighted(&weights).kth_nearest(k), Err(Error::WeightRank { .. })));
    }
    assert_eq!(
        all.without_self().weighted(&weights).kth_distances(&[1.5]).unwrap(),
        [1.0, 2.0, 2.0]
    );
    assert_eq!(
        text(all.without_self().weighted(&weights).kth_nearest(2.0).unwrap_err()),
        "k = 2 is out of range: it must be above 0 and at most the total weight, 1.5 without row 1"
    );
    assert!(line.clone().centers().weighted(&weights).count(&[1.0]).is_ok());
    let twin = PointIndex::new(&[[3.0], [1.0], [0.0]]).unwrap();
    assert_eq!(twin.centers().weighted(&weights).count(&[1.0]), Err(Error::ForeignWeights));

    let pile = PointIndex::new(&vec![[0.0]; 30_000]).unwrap();
    let huge = pile.centers().weights(&vec![1e150; pile.len()]).unwrap();
    assert_eq!(pile.centers().weighted(&huge).pair_counts(&[1.0], None), Err(Error::Overflow));
}
