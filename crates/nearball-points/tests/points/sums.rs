//! Sums, averages, densities and covariances against brute force.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use nearball_points::SmoothingKernel::{
    self, CubicSpline, Epanechnikov, Flat, Gaussian, InverseSquare, Quartic,
};
use nearball_points::{
    Batch, Error, Metric, Monitor, Neighborhood, PointIndex, SphereIndex, Values, WeightedBatch,
};
use nearball_testkit::{
    Layout, Norm, Oracle, RawBall, Shares, Size, arc, probes, seeded, uniform_points,
};
use proptest::prelude::*;

/// Nine columns are one group of eight and one single column.
const COLUMNS: usize = 9;

/// Columns of even values, of both signs, of 30 orders of magnitude, and with hardly any that are not 0.
fn table(n: usize, seed: u64) -> Vec<f64> {
    let row = |[u, v]: [f64; 2]| -> [f64; COLUMNS] {
        let wide = (v - 0.5).signum() * 10_f64.powf(30.0 * u - 15.0);
        [u, u - 0.5, 1.0, 0.0, f64::from(u < 0.02), v, -v, 1e9 + u, wide]
    };
    uniform_points(n, seed).into_iter().flat_map(row).collect()
}

/// One query, with all that brute force needs to answer it.
struct Case<'a> {
    batch: Batch<'a>,
    distances: Vec<f64>,
    /// They are whole, so that their sums are exact.
    weights: Option<Vec<f64>>,
    own: Option<usize>,
    /// The relative error of the oracle's distances.
    rounding: f64,
}

impl Case<'_> {
    fn kept_weights(&self) -> Vec<f64> {
        let weight = |id| self.weights.as_ref().map_or(1.0, |weights: &Vec<f64>| weights[id]);
        (0..self.distances.len())
            .map(|id| if Some(id) == self.own { 0.0 } else { weight(id) })
            .collect()
    }

    /// Neighbourhoods of width 0, with an item on their border, of one item and of all.
    fn sizes(&self) -> Vec<Size> {
        let total: f64 = self.kept_weights().iter().sum();
        let ks =
            [1.0, 2.5, (0.4 * total).ceil(), total].into_iter().filter(|&k| 0.0 < k && k <= total);
        let border = self.distances[0] * (1.0 + 1e3 * self.rounding);
        ks.map(Size::Nearest).chain([0.0, border, 0.03 * border].map(Size::Radius)).collect()
    }

    fn ask<T>(
        &self,
        batch: Batch<'_>,
        size: Size,
        verb: impl FnOnce(WeightedBatch<'_>, Neighborhood<'_>) -> Result<T, Error>,
    ) -> T {
        let weights = self.weights.as_ref().map(|weights| batch.weights(weights).unwrap());
        let batch = weights.as_ref().map_or(batch.into(), |weights| batch.weighted(weights));
        match size {
            Size::Nearest(k) => verb(batch, Neighborhood::Nearest(&[k])),
            Size::Radius(radius) => verb(batch, Neighborhood::Within(&[radius])),
        }
        .unwrap()
    }

    fn check_sums(&self, rows: &[f64]) {
        for (size, &kernel) in self
            .sizes()
            .into_iter()
            .flat_map(|size| SmoothingKernel::ALL.iter().map(move |kernel| (size, kernel)))
        {
            let shares = Shares::new(&self.distances, &self.kept_weights(), size, kernel.name());
            let column = |c: usize| {
                (
                    shares.sum(|id| rows[id * COLUMNS + c]),
                    shares.sum(|id| rows[id * COLUMNS + c].abs()),
                )
            };
            let (total, columns) = (shares.sum(|_| 1.0), Vec::from_iter((0..COLUMNS).map(column)));
            let tolerances: &[f64] = if kernel == Gaussian { &[0.0, 1e-6, 0.05] } else { &[0.0] };
            for (&eps, is_laid_out) in tolerances.iter().flat_map(|eps| [(eps, false), (eps, true)])
            {
                let (sums, averages) =
                    self.ask(self.batch.kernel(kernel).eps(eps), size, |batch, neighborhood| {
                        let values = Values::rows(rows, COLUMNS);
                        let values = if is_laid_out { batch.lay_out(&values)? } else { values };
                        Ok((
                            batch.sum(&values, neighborhood).ok(),
                            batch.average(&values, neighborhood)?,
                        ))
                    });
                let context = format!("{kernel}, {size:?}, eps = {eps}, laid out: {is_laid_out}");
                let tolerance = eps.max(1e-12).max(1e5 * self.rounding);
                assert_eq!(sums.is_none(), kernel == InverseSquare, "{context}");
                for (c, &(sum, magnitude)) in columns.iter().enumerate() {
                    // The oracle's Gaussian underflows below this.
                    let allowed = tolerance * magnitude + 1e-280;
                    let found = sums.as_ref().map_or(sum, |sums| sums[c]);
                    assert!(
                        (found - sum).abs() <= allowed,
                        "{context}, column {c}: {found} for {sum}"
                    );
                    if total > 1e-250 {
                        let values = || rows[c..].iter().step_by(COLUMNS).copied();
                        let range =
                            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
                        let allowed = eps * range
                            + (2e-12_f64.max(2e5 * self.rounding) * magnitude + 1e-280) / total;
                        let (found, average) = (averages[c], sum / total);
                        assert!(
                            (found - average).abs() <= allowed,
                            "{context}, column {c}: average {found} for {average}"
                        );
                    } else if total == 0.0 && kernel != Gaussian {
                        assert!(averages[c].is_nan(), "{context}");
                    }
                }
            }
        }
    }

    /// `integral` gives that of a kernel at a width.
    fn check_densities(&self, integral: impl Fn(SmoothingKernel, f64) -> f64) {
        for size in self.sizes() {
            for (kernel, eps) in [
                (Flat, 0.0),
                (Epanechnikov, 0.0),
                (Quartic, 0.0),
                (CubicSpline, 0.0),
                (Gaussian, 0.0),
                (Gaussian, 0.02),
            ] {
                let shares =
                    Shares::new(&self.distances, &self.kept_weights(), size, kernel.name());
                let found = self.ask(self.batch.kernel(kernel).eps(eps), size, |batch, near| {
                    batch.density(near)
                })[0];
                let (total, integral) = (shares.sum(|_| 1.0), integral(kernel, shares.width));
                let expected = if total == 0.0 { 0.0 } else { total / integral };
                let (max_relative, epsilon) =
                    (eps.max(1e-12).max(1e5 * self.rounding), 1e-280 / integral.clamp(1e-200, 1.0));
                assert_relative_eq!(
                    found,
                    expected,
                    max_relative = max_relative,
                    epsilon = epsilon
                );
            }
        }
    }

    /// `offsets` are those of the centres' nearest images from `query`.
    fn check_covariances<const D: usize>(&self, query: &[f64; D], offsets: &[[f64; D]]) {
        for size in self.sizes() {
            let shares = Shares::new(&self.distances, &self.kept_weights(), size, "flat");
            let found =
                self.ask(self.batch, size, |batch, neighborhood| batch.covariance(neighborhood));
            let count = shares.sum(|_| 1.0);
            assert_relative_eq!(found.counts[0], count, max_relative = 1e-12);
            if count == 0.0 {
                assert!(found.means.iter().chain(&found.covariances).all(|x| x.is_nan()));
                continue;
            }
            let mean: [f64; D] = std::array::from_fn(|i| shares.sum(|id| offsets[id][i]) / count);
            // Rounding goes with the farthest centre in reach. One of weight 0 still widens its subtree's box.
            let in_reach =
                offsets.iter().zip(&self.distances).filter(|(_, at)| **at <= shares.width);
            let scale =
                in_reach.map(|(offset, _)| offset.iter().map(|x| x * x).sum()).fold(0.0, f64::max);
            for i in 0..D {
                let epsilon = 1e-12 * scale.sqrt() + 1e-150;
                assert_relative_eq!(
                    found.means[i],
                    query[i] + mean[i],
                    epsilon = epsilon,
                    max_relative = 1e-15
                );
                for j in 0..D {
                    let product =
                        shares.sum(|id| (offsets[id][i] - mean[i]) * (offsets[id][j] - mean[j]));
                    assert_relative_eq!(
                        found.covariances[i * D + j],
                        product / count,
                        epsilon = 1e-12 * scale + 1e-300
                    );
                }
            }
        }
    }
}

/// The integral of a kernel over space, from its closed form.
fn volume(kernel: SmoothingKernel, d: usize, width: f64) -> f64 {
    let ball =
        [2.0, PI, 4.0 * PI / 3.0, PI * PI / 2.0, 8.0 * PI * PI / 15.0, PI.powi(3) / 6.0][d - 1];
    let (n, power) = (d as f64, width.powi(d as i32));
    power
        * match kernel {
            Flat => ball,
            Epanechnikov => ball * 2.0 / (n + 2.0),
            Quartic => ball * 8.0 / ((n + 2.0) * (n + 4.0)),
            CubicSpline => {
                ball * (12.0 - 6.0 / 2_f64.powf(n)) / ((n + 1.0) * (n + 2.0) * (n + 3.0))
            }
            _ => (2.0 * PI).powf(n / 2.0),
        }
}

#[derive(Clone, Copy, Debug)]
struct Setting {
    has_radii: bool,
    has_weights: bool,
    is_periodic: bool,
    norm: Norm,
}

fn setting() -> impl Strategy<Value = Setting> {
    let norm = prop::sample::select(&[
        Norm::Euclidean,
        Norm::Euclidean,
        Norm::Euclidean,
        Norm::Manhattan,
        Norm::Chebyshev,
    ]);
    (prop::bool::weighted(0.3), any::<bool>(), prop::bool::weighted(0.3), norm).prop_map(
        |(has_radii, has_weights, is_periodic, norm)| Setting {
            has_radii,
            has_weights,
            is_periodic,
            norm,
        },
    )
}

/// Weights from 0 to 3. The first two are the greatest, so that the query without self leaves out as much as any.
fn whole_weights(n: usize, seed: u64) -> Vec<f64> {
    let weight = |(id, [u]): (usize, [f64; 1])| if id < 2 { 3.0 } else { (4.0 * u).floor() };
    uniform_points(n, seed).into_iter().enumerate().map(weight).collect()
}

fn check<const D: usize>(mut balls: Vec<RawBall<D>>, setting: Setting, seed: u64) {
    let Setting { has_radii, has_weights, is_periodic, norm } = setting;
    balls.iter_mut().for_each(|ball| ball.1 *= f64::from(has_radii));
    let period = is_periodic.then_some(0.75);
    let periods: [_; D] = std::array::from_fn(|axis| period.filter(|_| axis != 1));
    let index = PointIndex::periodic(balls.iter().copied(), periods).unwrap();
    let (n, oracle) = (balls.len(), Oracle::periodic(&balls, periods).with_norm(norm));
    let metric = match norm {
        Norm::Euclidean => Metric::Euclidean,
        Norm::Manhattan => Metric::Manhattan,
        Norm::Chebyshev => Metric::Chebyshev,
    };
    let own = 1.min(n - 1);
    let queries = [probes(&balls, 7, seed)[seed as usize % 7], index.get(own).unwrap().0];
    let batches = [index.queries(&queries[..1]), index.centers().part(own..own + 1).without_self()];
    for ((query, batch), own) in queries.iter().zip(batches).zip([None, Some(own)]) {
        let weights = has_weights.then(|| whole_weights(n, seed));
        let distances = oracle.rank(query).by_id;
        // A kernel that is narrower than this counts as having no width.
        if distances.iter().any(|&at| 0.0 < at && at < 1e-140) {
            continue;
        }
        let case = Case { batch: batch.metric(metric), distances, weights, own, rounding: 0.0 };
        case.check_sums(&table(n, seed));
        if metric == Metric::Euclidean {
            case.check_densities(|kernel, width| volume(kernel, D, width));
        }
        let offset = |center: [f64; D], i: usize| {
            let Some(period) = periods[i] else { return center[i] - query[i] };
            let direct = center[i] - query[i].rem_euclid(period) % period;
            if direct.abs() > period / 2.0 { direct - period.copysign(direct) } else { direct }
        };
        let offsets = index.iter().map(|(center, _)| std::array::from_fn(|i| offset(center, i)));
        case.check_covariances(query, &offsets.collect::<Vec<_>>());
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn all_four_match_brute_force(layout in prop::sample::select(&Layout::ALL), n in 1..700_usize, setting in setting(), seed: u64) {
        check::<2>(layout.balls(n, seed), setting, seed);
        match seed % 3 {
            0 => check::<1>(layout.balls(n, seed), setting, seed),
            1 => check::<3>(layout.balls(n, seed), setting, seed),
            _ => check::<5>(layout.balls(n, seed), setting, seed),
        }
    }

    #[test]
    fn the_order_of_the_rows_changes_nothing_but_rounding(n in 30..900_usize, k in 1..30_u32, seed: u64) {
        let points: Vec<_> = uniform_points::<2>(n, seed).iter().map(|at| at.map(|x| 1e9 + (9.0 * x).floor())).collect();
        let answers = |step: usize| {
            let rows = Vec::from_iter((0..n).map(|row| row * step % n));
            let index = PointIndex::new(&Vec::from_iter(rows.iter().map(|&row| points[row]))).unwrap();
            let values = Vec::from_iter(rows.iter().map(|&row| row as f64));
            let (batch, ks) = (index.queries(&points), [k.into()]);
            let spread = batch.covariance(Neighborhood::Nearest(&ks)).unwrap();
            [batch.average(&Values::new(&values), Neighborhood::Nearest(&ks)).unwrap(), spread.covariances].concat()
        };
        // A prime above n steps through all rows.
        for (a, b) in answers(1).into_iter().zip(answers(7919)) {
            assert_relative_eq!(a, b, epsilon = 1e-12, max_relative = 1e-12);
        }
    }
}

#[test]
fn deep_trees_match_brute_force() {
    for (seed, layout) in
        (0..).zip([Layout::Uniform, Layout::Offset, Layout::Clustered, Layout::Duplicated])
    {
        let setting = Setting {
            has_radii: false,
            has_weights: seed % 2 == 1,
            is_periodic: seed == 0,
            norm: Norm::Euclidean,
        };
        check::<2>(layout.balls(9000, seed), setting, seed);
    }
}

#[test]
fn a_tiny_clump_across_the_wall_of_a_periodic_box_matches_brute_force() {
    let clump =
        uniform_points::<2>(3000, 1).into_iter().map(|at| (at.map(|x| 1e-9 * (x - 0.5)), 0.0));
    let (balls, periods) = (Vec::from_iter(clump), [Some(0.75); 2]);
    let (index, queries) =
        (PointIndex::periodic(balls.iter().copied(), periods).unwrap(), [[1e-11; 2]]);
    let ranking = Oracle::periodic(&balls, periods).rank(&queries[0]);
    let (batch, mean) = (index.queries(&queries), ranking.mean(2000.0, 2.0));
    assert_relative_eq!(
        batch.mean_distance(2000.0, 2.0).unwrap()[0],
        mean,
        epsilon = 0.0,
        max_relative = 1e-12
    );
    let case = Case { batch, distances: ranking.by_id, weights: None, own: None, rounding: 0.0 };
    case.check_sums(&table(balls.len(), 2));
}

#[test]
fn the_sphere_matches_brute_force() {
    let places: Vec<_> =
        uniform_points(1500, 1).iter().map(|[x, y]| [360.0 * x, 180.0 * y - 90.0]).collect();
    let index = SphereIndex::new(&places).unwrap();
    // The integral of a kernel over the sphere, by Simpson's rule.
    let area = |kernel: SmoothingKernel, width: f64| {
        let end = (width * if kernel == Gaussian { 12.0 } else { 1.0 }).min(180.0);
        let arcs = Vec::from_iter((0..=4000).map(|step| end * (f64::from(step) / 4000.0)));
        let simpson = Vec::from_iter(
            (0..=4000).map(|step| if step % 4000 == 0 { 1.0 } else { f64::from(2 << (step % 2)) }),
        );
        let shares = Shares::new(&arcs, &simpson, Size::Radius(width), kernel.name());
        shares.sum(|step| 360.0 * arcs[step].to_radians().sin()) * end / 12_000.0
    };
    for (query, has_weights) in [([10.0, 20.0], false), ([-170.0, 89.0], true)] {
        let distances = places.iter().map(|place| arc(&query, place)).collect();
        let (queries, weights) = ([query], has_weights.then(|| whole_weights(places.len(), 2)));
        let case =
            Case { batch: index.queries(&queries), distances, weights, own: None, rounding: 1e-14 };
        case.check_sums(&table(places.len(), 3));
        case.check_densities(area);
    }
}

#[test]
fn a_gaussian_average_is_right_where_the_kernel_underflows() {
    let line = PointIndex::new(&[[0.0], [1.0]]).unwrap();
    let (far, values) = (line.queries(&[[1e6]]).kernel(Gaussian), Values::new(&[5.0, 7.0]));
    assert_eq!(far.average(&values, Neighborhood::Within(&[1.0])), Ok(vec![7.0]));
    assert_eq!(far.sum(&values, Neighborhood::Within(&[1.0])), Ok(vec![0.0]));
}

/// The mean work of `verb` for queries that each take in about k of `index`'s uniform points.
fn work<T>(
    index: &PointIndex<2>,
    k: f64,
    verb: impl FnOnce(Batch<'_>, Neighborhood<'_>) -> Result<T, Error>,
) -> f64 {
    let queries: Vec<_> =
        uniform_points(20, 2).iter().map(|at| at.map(|x| 0.4 + 0.2 * x)).collect();
    let (monitor, radius) = (Monitor::default(), (k / (PI * index.len() as f64)).sqrt());
    verb(index.queries(&queries).monitor(&monitor), Neighborhood::Within(&[radius])).unwrap();
    monitor.work() as f64 / 20.0
}

#[test]
fn flat_sums_parabolas_and_covariances_open_only_a_shell() {
    let (index, ones) = (PointIndex::new(&uniform_points(400_000, 1)).unwrap(), vec![1.0; 400_000]);
    let values = index.centers().lay_out(&Values::new(&ones)).unwrap();
    for k in [1000.0, 100_000.0] {
        let shell = work(&index, k, |batch, near| match near {
            Neighborhood::Within(radius) => batch.count(radius),
            _ => unreachable!(),
        });
        assert_eq!(work(&index, k, |batch, near| batch.sum(&values, near)), shell);
        // A covariance also searches for the nearest item.
        assert!(work(&index, k, |batch, near| batch.covariance(near)) < shell + 15.0);
        assert!(
            work(&index, k, |batch, near| batch.kernel(Epanechnikov).sum(&values, near))
                < 1.5 * shell
        );
    }
    // A few small neighbourhoods read the values in place, and so open every leaf in them. Larger ones get a table.
    let in_place = |k| work(&index, k, |batch, near| batch.sum(&Values::new(&ones), near));
    assert!(in_place(10_000.0) > 10_000.0 / 16.0 && in_place(100_000.0) < 10_000.0 / 16.0);

    let gaussian =
        |k| work(&index, k, |batch, near| batch.kernel(Gaussian).eps(0.01).density(near));
    assert!(gaussian(50_000.0) < 2.0 * gaussian(500.0));
}

#[test]
fn a_gaussian_reads_little_whatever_the_values_and_the_queries() {
    let points = uniform_points::<2>(400_000, 1);
    let (index, ones) = (PointIndex::new(&points).unwrap(), vec![1.0; points.len()]);
    let in_place = |eps| {
        work(&index, 10.0, |batch, near| {
            batch.kernel(Gaussian).eps(eps).sum(&Values::new(&ones), near)
        })
    };
    assert!(in_place(0.01) < in_place(0.0));

    // This column is 0 for some twenty widths around the queries.
    let at_the_edge = Vec::from_iter(points.iter().map(|[x, _]| f64::from(*x > 0.95)));
    let sparse = index.centers().lay_out(&Values::new(&at_the_edge)).unwrap();
    let found =
        work(&index, 500.0, |batch, near| batch.kernel(Gaussian).eps(0.01).sum(&sparse, near));
    assert!(found < 2500.0, "{found} of 25,000 leaves");

    let (monitor, far) = (Monitor::default(), [[60.0, 0.0]; 20]);
    let batch = index.queries(&far).monitor(&monitor).kernel(Gaussian).eps(0.01);
    batch.average(&Values::new(&ones), Neighborhood::Within(&[10.0])).unwrap();
    assert!(monitor.work() < 20 * 100, "{}", monitor.work());
}

#[test]
fn a_covariance_keeps_its_digits_far_from_the_query() {
    let line = PointIndex::new(&[[1e9], [1e9 + 1.0], [1e9 + 2.0]]).unwrap();
    for all in [Neighborhood::Nearest(&[3.0]), Neighborhood::Within(&[1e10])] {
        assert_relative_eq!(
            line.queries(&[[0.0]]).covariance(all).unwrap().covariances[0],
            2.0 / 3.0,
            epsilon = 1e-12
        );
    }
}

#[test]
fn a_gaussian_average_on_a_sphere_has_its_nearest_item_at_any_width() {
    let (place, value) = (SphereIndex::new(&[[0.0, 0.0]]).unwrap(), Values::new(&[7.0]));
    let queries: Vec<_> = uniform_points(200, 1).iter().map(|at| at.map(|x| 20.0 * x)).collect();
    let found =
        place.queries(&queries).kernel(Gaussian).average(&value, Neighborhood::Within(&[1e-12]));
    assert_eq!(found, Ok(vec![7.0; 200]));
}

#[test]
fn negative_weights_are_summed_within_a_radius_only() {
    let line = PointIndex::new(&Vec::from_iter((0..100).map(|x| [f64::from(x)]))).unwrap();
    let signs = line.centers().weights(&[1.0, -1.0].repeat(50)).unwrap();
    let (origin, all) = (line.queries(&[[0.0]]), Neighborhood::Within(&[200.0]));
    let values = origin.weighted(&signs).lay_out(&Values::new(&[2.0; 100])).unwrap();
    let found = origin.kernel(Epanechnikov).weighted(&signs).sum(&values, all).unwrap();
    assert_relative_eq!(found[0], 2.0 * 4950.0 / 40_000.0, epsilon = 1e-10);
    assert_eq!(origin.weighted(&signs).average(&values, all), Err(Error::NegativeWeight(1)));
    assert_eq!(
        origin.weighted(&signs).sum(&values, Neighborhood::Nearest(&[1.0])),
        Err(Error::NegativeWeight(1))
    );
    assert_eq!(origin.sum(&values, all), Err(Error::ForeignValues));
}

#[test]
fn bad_input_is_named() {
    let line = PointIndex::new(&[[0.0], [1.0]]).unwrap();
    let (batch, good, near) =
        (line.centers(), Values::new(&[1.0, 2.0]), Neighborhood::Within(&[1.0]));
    let foreign = PointIndex::new(&[[0.0], [1.0]]).unwrap().centers().lay_out(&good).unwrap();
    let sphere = SphereIndex::new(&[[0.0, 0.0]]).unwrap();
    for (error, words) in [
        (
            batch.sum(&Values::rows(&[1.0, 2.0, 3.0, f64::NAN], 2), near).err(),
            "row 1: the value in column 1 is NaN",
        ),
        (
            batch.sum(&Values::new(&[1e151, 0.0]), near).err(),
            "row 0: the value in column 0 is 1e151",
        ),
        (batch.average(&Values::new(&[1.0]), near).err(), "1 values were given for 2 balls"),
        (batch.sum(&foreign, near).err(), "another index"),
        (batch.sum(&good, Neighborhood::Nearest(&[3.0])).err(), "k = 3 is out of range"),
        (batch.without_self().density(Neighborhood::Nearest(&[1.0, 2.0])).err(), "at most 1 here"),
        (batch.density(Neighborhood::Nearest(&[f64::NAN])).err(), "k = NaN"),
        (batch.density(Neighborhood::Nearest(&[1.0; 3])).err(), "3 ranks were given for 2 queries"),
        (batch.density(Neighborhood::Within(&[-1.0])).err(), "negative"),
        (batch.eps(1.0).density(near).err(), "eps"),
        (batch.kernel(InverseSquare).density(near).err(), "inverse_square"),
        (batch.metric(Metric::Manhattan).density(near).err(), "Manhattan"),
        (batch.kernel(Quartic).covariance(near).err(), "not flat"),
        (sphere.centers().covariance(near).err(), "on a sphere"),
    ] {
        let message = error.map(|error| error.to_string()).unwrap_or_default();
        assert!(message.contains(words), "{message:?} lacks {words:?}");
    }
    assert_eq!(batch.sum(&Values::rows(&[], 0), near), Ok(vec![]));
    let empty = PointIndex::<1>::new(&[]).unwrap();
    for &kernel in &SmoothingKernel::ALL[..5] {
        assert_eq!(
            empty.queries(&[[0.0]]).kernel(kernel).sum(&Values::new(&[]), near),
            Ok(vec![0.0])
        );
    }
}
