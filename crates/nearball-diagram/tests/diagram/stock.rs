//! Fields of means, with weights, in periodic boxes and on the sphere, against brute force.

use std::array::from_fn;

use nearball_diagram::{DistanceField, Domain, Error, FieldBuilder, Function, Kind, LinearReason};
use nearball_points::SphereIndex;
use nearball_search::{Ball, BallIndex};
use nearball_testkit::{
    Layout, Masses, Oracle, RawBall, RngExt, Weighed, arc, clumps, direction, probes, rng, seeded,
    uniform_points,
};
use proptest::prelude::*;

use crate::{as_balls, index};

/// The number of cells whose corners one check tries.
const CELLS_TRIED: usize = 60;

/// A stock function, with weights if there are any.
#[derive(Clone, Debug)]
pub(crate) struct Statistic {
    pub(crate) k: f64,
    pub(crate) power: Option<f64>,
    pub(crate) weights: Option<Vec<f64>>,
}

impl Statistic {
    pub(crate) fn unweighted(k: f64, power: Option<f64>) -> Self {
        Self { k, power, weights: None }
    }

    /// The function whose k is `share` of the way from the least that gives cells to all of the weight.
    fn new(
        n: usize,
        dimension: u32,
        share: f64,
        power: Option<f64>,
        masses: Option<Masses>,
        seed: u64,
    ) -> Self {
        let weights = masses.map(|masses| masses.weights(n, seed));
        let total = weights.as_ref().map_or(n as f64, |weights| weights.iter().sum());
        let least = f64::from(2 * 3_u32.pow(dimension) + 1) / n as f64;
        let k = total * (least + (1.0 - least) * share);
        Self { k: if weights.is_none() && power.is_none() { k.ceil() } else { k }, power, weights }
    }

    pub(crate) fn build<const D: usize>(
        &self,
        builder: FieldBuilder<'_, D>,
        centers: nearball_points::Batch<'_>,
    ) -> Result<DistanceField<D>, Error> {
        let weights = self.weights.as_ref().map(|weights| centers.weights(weights).unwrap());
        let mut builder = builder;
        if let Some(power) = self.power {
            builder = builder.power(power);
        }
        match &weights {
            Some(weights) => builder.weights(weights).build(),
            None => builder.build(),
        }
    }

    pub(crate) fn field<const D: usize>(&self, index: &BallIndex<D>, eps: f64) -> DistanceField<D> {
        self.build(DistanceField::builder(index, self.k, eps), index.centers()).unwrap()
    }

    pub(crate) fn on_sphere(&self, index: &SphereIndex, eps: f64) -> DistanceField<2> {
        self.build(DistanceField::on_sphere(index, self.k, eps), index.centers()).unwrap()
    }

    /// The least and the greatest value for these distances, over the k that the rounding of weights allows.
    fn range(&self, distances: &[f64]) -> [f64; 2] {
        let weighed =
            Weighed::new(distances, self.weights.as_ref().unwrap_or(&vec![1.0; distances.len()]));
        let slack = if self.weights.is_some() { 1e-12 } else { 0.0 };
        [1.0 - slack, 1.0 + slack].map(|factor| match self.power {
            Some(power) => weighed.mean(self.k * factor, power),
            None => weighed.kth(self.k * factor),
        })
    }

    /// Holds the field to its promise at `queries`. The oracle's `distances` may be off by `error`.
    #[track_caller]
    fn check<const D: usize>(
        &self,
        field: &DistanceField<D>,
        queries: &[[f64; D]],
        distances: impl Fn(&[f64; D]) -> Vec<f64>,
        error: f64,
    ) {
        let eps = field.summary().eps;
        for (query, found) in queries.iter().zip(field.distance_batch(queries).unwrap()) {
            let [low, high] = self.range(&distances(query));
            let valid = (1.0 - eps) * (low - error)..=(1.0 + eps) * (high + error);
            assert!(valid.contains(&found), "{found} for {low} at {query:?}, in {field:?}");
            assert_eq!(field.distance(query).unwrap(), found);
        }
    }

    #[track_caller]
    pub(crate) fn check_flat<const D: usize>(
        &self,
        field: &DistanceField<D>,
        balls: &[RawBall<D>],
        seed: u64,
    ) {
        let (rng, mut queries) = (&mut rng(seed), probes(balls, 30, seed));
        for power in (-50..20).step_by(2).chain([100, 490]) {
            let (from, towards) = (balls[rng.random_range(0..balls.len())].0, direction::<D>(rng));
            queries.push(from_fn(|i| from[i] + towards[i] * 2_f64.powi(power)));
        }
        queries.extend(in_cells(field, seed));
        let periods =
            if let Domain::Periodic(periods) = field.domain() { periods } else { [None; D] };
        for edge in [0.0, -1e-17, 1e-9, 1.0_f64.next_down(), 3.0] {
            let inside = balls[rng.random_range(0..balls.len())].0;
            queries.push(from_fn(|i| {
                periods[i].filter(|_| rng.random()).map_or(inside[i], |period| edge * period)
            }));
        }
        let queries: Vec<_> =
            queries.iter().map(|query| query.map(|x| x.clamp(-1e150, 1e150))).collect();
        self.check(
            field,
            &queries,
            |query| Oracle::periodic(balls, periods).rank(query).by_id,
            0.0,
        );
    }

    /// `unit` is the length of a degree.
    #[track_caller]
    pub(crate) fn check_sphere(
        &self,
        field: &DistanceField<2>,
        places: &[[f64; 2]],
        unit: f64,
        seed: u64,
    ) {
        let rng = &mut rng(seed);
        let mut queries: Vec<_> =
            in_cells(field, seed).into_iter().filter_map(place_in_chart).collect();
        queries.extend([
            [0.0, 90.0],
            [77.0, -90.0],
            [180.0, 0.0],
            [-180.0, 3.0],
            [45.0, 35.264_389_682_754_654],
        ]);
        for power in -36..8 {
            let ([lon, lat], [east, north]) =
                (places[rng.random_range(0..places.len())], direction(rng));
            let step = 2_f64.powi(power);
            let near = [lon + east * step, (lat + north * step).clamp(-90.0, 90.0)];
            queries.extend([[lon, lat], near, [near[0] + 180.0, -near[1]]]);
        }
        let arcs = |query: &[f64; 2]| places.iter().map(|place| unit * arc(query, place)).collect();
        self.check(field, &queries, arcs, unit * 2e-13);
    }
}

/// Points of some cells: a corner, the middle of a face and the centre of each, and a point just outside any hole.
pub(crate) fn in_cells<const D: usize>(field: &DistanceField<D>, seed: u64) -> Vec<[f64; D]> {
    let (rng, regions) =
        (&mut rng(seed), field.cells().map(|(region, _)| region).collect::<Vec<_>>());
    let sample = regions.iter().step_by(regions.len() / CELLS_TRIED + 1);
    let mut points = Vec::new();
    for region in
        sample.chain(regions.iter().filter(|region| region.hole.is_some()).take(CELLS_TRIED))
    {
        let (outer, axis) = (region.outer, rng.random_range(0..D));
        let corner: [f64; D] = from_fn(|i| if rng.random() { outer.min[i] } else { outer.max[i] });
        points.extend([
            corner,
            from_fn(|i| if i == axis { corner[i] } else { outer.center()[i] }),
            outer.center(),
        ]);
        points.extend(region.hole.map(|hole| {
            let face =
                if rng.random() { hole.max[axis].next_up() } else { hole.min[axis].next_down() };
            from_fn(|i| {
                if i == axis {
                    face
                } else {
                    hole.min[i] + (hole.max[i] - hole.min[i]) * rng.random::<f64>()
                }
            })
        }));
    }
    points
}

/// The longitude and the latitude of a point in a sphere's chart, as `docs/format.md` describes that.
fn place_in_chart([x, y]: [f64; 2]) -> Option<[f64; 2]> {
    ((0.0..12.0).contains(&x) && (0.0..2.0).contains(&y)).then(|| {
        let (face, mut vector) = (x as usize / 2, [0.0; 3]);
        vector[face / 2] = if face % 2 == 0 { 1.0 } else { -1.0 };
        (vector[(face / 2 + 1) % 3], vector[(face / 2 + 2) % 3]) = (x % 2.0 - 1.0, y - 1.0);
        [vector[1].atan2(vector[0]), vector[2].atan2(vector[0].hypot(vector[1]))]
            .map(f64::to_degrees)
    })
}

pub(crate) fn periodic<const D: usize>(
    balls: &[RawBall<D>],
    periods: [Option<f64>; D],
) -> BallIndex<D> {
    BallIndex::periodic(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>(), periods)
        .unwrap()
}

fn powers() -> impl Strategy<Value = Option<f64>> {
    prop::sample::select(vec![None, Some(1.0), Some(2.0), Some(2.0), Some(3.5)])
}

fn masses() -> impl Strategy<Value = Option<Masses>> {
    prop::option::of(prop::sample::select(Masses::ALL.to_vec()))
}

#[derive(Clone, Copy, Debug)]
struct Case {
    share: f64,
    power: Option<f64>,
    masses: Option<Masses>,
    seed: u64,
}

impl Case {
    fn any() -> impl Strategy<Value = Self> {
        (0.0..1.0_f64, powers(), masses(), any::<u64>()).prop_map(|(share, power, masses, seed)| {
            Self { share: share * share, power, masses, seed }
        })
    }

    fn check<const D: usize>(
        self,
        balls: &[RawBall<D>],
        periods: [Option<f64>; D],
        eps: f64,
    ) -> Kind {
        let statistic =
            Statistic::new(balls.len(), D as u32, self.share, self.power, self.masses, self.seed);
        let field = statistic.field(&periodic(balls, periods), eps);
        statistic.check_flat(&field, balls, self.seed);
        field.summary().kind
    }
}

proptest! {
    #![proptest_config(seeded(26))]

    #[test]
    fn every_cell_keeps_the_promise_in_open_space(
        case in Case::any(), layout in prop::sample::select(Layout::ALL.to_vec()), eps in 0.15..0.99_f64,
    ) {
        case.check(&layout.balls::<1>(150, case.seed), [None], eps / 10.0);
        case.check(&layout.balls::<2>(150, case.seed), [None; 2], eps.max(0.3));
        if layout != Layout::Exponential {
            case.check(&layout.balls::<3>(150, case.seed), [None; 3], 0.7 + eps * 0.29);
        }
    }

    #[test]
    fn every_cell_keeps_the_promise_across_the_edge_of_a_box(
        case in Case::any(), power in 1..11, eps in 0.2..0.9_f64, is_cylinder: bool,
    ) {
        fn around_a_corner<const D: usize>(width: f64, seed: u64) -> Vec<RawBall<D>> {
            let across = uniform_points::<D>(80, seed).into_iter().map(|at| at.map(|x| (x - 0.5) * width));
            as_balls(across.chain(clumps(2, 35, width.sqrt(), seed)).collect())
        }
        let (width, second) = (0.1_f64.powi(power), (!is_cylinder).then_some(0.7));
        let kinds = [
            case.check(&around_a_corner(width, case.seed), [Some(1.3)], eps / 10.0),
            case.check(&around_a_corner(width, case.seed), [Some(1.0), second], eps),
            case.check(&Layout::Grains.balls(150, case.seed), [second, Some(1.0), Some(1.1)], 0.6 + eps / 3.0),
        ];
        prop_assert!(case.masses.is_some() || kinds == [Kind::Cells; 3], "{:?}", kinds);
    }

    #[test]
    fn every_cell_keeps_the_promise_on_the_sphere(case in Case::any(), power in -1..9, eps in 0.15..0.9_f64, radius in 1e-3..1e4_f64) {
        // Clumps at a pole, on the date line, at a corner of the chart's cube and at the edge of a face, and a few places anywhere.
        let (rng, width) = (&mut rng(case.seed), 0.1_f64.powi(power));
        let mut place = |i: usize| {
            let [u, v] = rng.random::<[f64; 2]>().map(|x| x - 0.5);
            match i % 9 {
                0..3 => [720.0 * u, 90.0 - width * v.abs()],
                3..5 => [180.0 + width * u, width * v],
                5..7 => [45.0 + width * u, 35.264_389_682_754_654 + width * v],
                7 => [-135.0 + width * u, -10.0],
                _ => [360.0 * u, 180.0 * v],
            }
        };
        let places: Vec<_> = (0..180).map(&mut place).collect();
        let statistic = Statistic::new(places.len(), 2, case.share.powi(2), case.power, case.masses, case.seed);
        let field = statistic.on_sphere(&SphereIndex::new(&places).unwrap().with_radius(radius).unwrap(), eps);
        prop_assert!(case.masses.is_some() || field.summary().kind == Kind::Cells);
        statistic.check_sphere(&field, &places, radius.to_radians(), case.seed);
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn centroids_keep_a_small_eps(case in Case::any(), eps in 0.01..0.05_f64, is_periodic: bool) {
        let case = Case { power: Some(2.0), ..case };
        for layout in [Layout::Clustered, Layout::Offset] {
            case.check(&layout.balls::<1>(200, case.seed), [is_periodic.then_some(1.5)], eps / 100.0);
            case.check(&layout.balls::<2>(200, case.seed), [is_periodic.then_some(1.5); 2], eps);
        }
        case.check(&Layout::Uniform.balls::<3>(200, case.seed), [is_periodic.then_some(1.5); 3], 5.0 * eps);
    }
}

#[test]
fn the_distance_to_measure_grows_as_the_root_of_what_a_mean_of_another_power_does() {
    let index = index(&as_balls(clumps::<2>(4, 100, 0.05, 1)));
    let summary =
        |power, eps| Statistic::unweighted(60.0, Some(power)).field(&index, eps).summary();
    let [coarse, fine] = [0.04, 0.004].map(|eps| summary(2.0, eps));
    assert!(
        fine.centroids > fine.cells / 2 && fine.cells < 15 * coarse.cells,
        "{coarse:?} {fine:?}"
    );
    let other = summary(1.0, 0.04);
    assert!(other.centroids == 0 && other.bytes > 2 * coarse.bytes, "{other:?} {coarse:?}");
    // At a large ε numbers are smaller, and the field takes those.
    assert!(summary(2.0, 0.5).bytes <= summary(2.01, 0.5).bytes * 5 / 4);
}

#[test]
fn a_place_that_alone_has_the_weight_is_at_distance_zero() {
    let places: Vec<_> =
        uniform_points::<2>(400, 1).iter().map(|[u, v]| [360.0 * u, 170.0 * v - 85.0]).collect();
    let weights = (0..400).map(|id| if id < 3 { 1e20 } else { 0.1 }).collect();
    let statistic = Statistic { k: 20.0, power: None, weights: Some(weights) };
    let on_sphere = statistic.on_sphere(&SphereIndex::new(&places).unwrap(), 0.3);
    statistic.check_sphere(&on_sphere, &places, 1.0, 1);
    let in_box = statistic.field(&periodic(&as_balls(places.clone()), [Some(360.0), None]), 0.3);
    statistic.check_flat(&in_box, &as_balls(places.clone()), 1);
    for field in [on_sphere, in_box] {
        assert_eq!(field.summary().kind, Kind::Cells);
        assert_eq!(field.kth_distance_batch(&places[..3]).unwrap(), [0.0; 3]);
    }
}

#[test]
fn where_cells_cannot_work_the_field_holds_the_index_and_its_weights() {
    let balls = Layout::Grains.balls::<2>(300, 1);
    let mut weights = vec![0.5; 300];
    let light = Statistic { k: 9.0, power: Some(1.5), weights: Some(weights.clone()) };
    weights[7] = 40.0;
    let inside_one_ball = Statistic { k: 30.0, power: None, weights: Some(weights) };
    for (statistic, reason) in
        [(light, LinearReason::SmallK), (inside_one_ball, LinearReason::Overlap)]
    {
        let field = statistic.field(&periodic(&balls, [Some(1.0), None]), 0.2);
        assert_eq!(field.summary().kind, Kind::Linear(reason));
        statistic.check_flat(&field, &balls, 1);
    }
}

#[test]
fn a_request_that_is_too_large_is_refused_before_any_cell_with_advice_that_works() {
    let points = uniform_points::<2>(20_000, 1);
    let (index, globe) =
        (periodic(&as_balls(points.clone()), [Some(2.0); 2]), SphereIndex::new(&points).unwrap());
    let cases = [
        (Statistic::unweighted(40.0, Some(2.0)), 1e-4),
        (Statistic::unweighted(2000.0, Some(1.0)), 0.01),
        (Statistic { k: 0.004, power: None, weights: Some(vec![1e-4; 20_000]) }, 0.01),
    ];
    for (statistic, eps) in cases {
        for is_sphere in [false, true] {
            let build = |k, eps, must_refuse: bool| {
                let (builder, centers) = match is_sphere {
                    true => (DistanceField::on_sphere(&globe, k, eps), globe.centers()),
                    false => (DistanceField::builder(&index, k, eps), index.centers()),
                };
                let watch = move |at: nearball_diagram::Progress| {
                    assert!(!must_refuse || at.stage < nearball_diagram::Stage::Proving)
                };
                statistic.build(builder.max_size(20_000).on_progress(watch), centers)
            };
            let Err(Error::TooLarge(refusal)) = build(statistic.k, eps, true) else {
                panic!("not refused")
            };
            assert!(refusal.to_string().contains("should fit"), "{refusal}");
            for (k, eps) in refusal.advice {
                assert_eq!(build(k.unwrap(), eps, false).unwrap().summary().kind, Kind::Cells);
            }
        }
    }
}

#[test]
fn bad_requests_and_queries_are_named() {
    let (index, globe) = (
        index(&Layout::Uniform.balls::<2>(100, 1)),
        SphereIndex::new(&uniform_points(100, 1)).unwrap(),
    );
    let error = |builder: FieldBuilder<'_, 2>| builder.build().unwrap_err().to_string();
    let (negative, foreign) = (
        index.centers().weights(&[-1.0; 100]).unwrap(),
        globe.centers().weights(&[1.0; 100]).unwrap(),
    );
    for k in [0.0, -3.0, 100.5, f64::NAN, f64::INFINITY] {
        assert!(error(DistanceField::builder(&index, k, 0.5)).contains("out of range"));
        assert!(
            error(DistanceField::on_sphere(&globe, k, 0.5).power(2.0)).contains("out of range")
        );
    }
    assert!(error(DistanceField::builder(&index, 30.0, 0.5).power(0.5)).contains("power"));
    assert!(
        error(DistanceField::builder(&index, 30.0, 0.5).weights(&negative)).contains("negative")
    );
    assert!(
        error(DistanceField::builder(&index, 30.0, 0.5).weights(&foreign))
            .contains("another index")
    );

    let means = DistanceField::on_sphere(&globe, 30.5, 0.5).power(1.0).build().unwrap();
    let function = Function::MeanDistance { k: 30.5, power: 1.0 };
    assert_eq!(
        (means.summary().function, means.domain()),
        (function, Domain::Sphere { radius: None })
    );
    assert!(
        matches!(means.kth_distance(&[0.0; 2]), Err(Error::OtherFunction(other)) if other == function)
    );
    assert!(
        means
            .distance_batch(&[[0.0; 2], [0.0, 91.0]])
            .unwrap_err()
            .to_string()
            .starts_with("query 1")
    );
}
