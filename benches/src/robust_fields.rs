//! Measures the fields of means, with weights, in a periodic box and on the sphere, each beside the plain field.

use std::time::Instant;

use nearball::diagram::FieldBuilder;
use nearball::{BallIndex, DistanceField, SphereIndex, WeightedBatch};
use nearball_testkit::{Layout, uniform_points};

use crate::MILLION;
use crate::race::{Runner, figure, header, race, row};
use crate::set::Set;

/// The ε of the fields that are compared with the plain one, and that of the finer field of the distance to measure.
const EPS: f64 = 0.1;
const FINE_EPS: f64 = 0.01;

pub(crate) fn table() {
    let cities = Set::<2>::real(&["cities.csv"]);
    let columns = [
        "input",
        "k",
        "field",
        "ε",
        "% of input",
        "over the plain field",
        "build s",
        "query ns",
        "× the index",
    ];
    header("Fields of other robust distances", &columns);
    let plane = Set::<2>::generated(Layout::Uniform, MILLION);
    // This map keeps areas, so the places are uniform too.
    rows(&plane, 10_000.0, 1.0, |[x, y]| [360.0 * x, (2.0 * y - 1.0).asin().to_degrees()]);
    cities.iter().for_each(|set| rows(set, 1000.0, 360.0, |place| place));
}

/// The rows of one set. `place_of` puts a point on the sphere.
fn rows(set: &Set<2>, k: f64, period: f64, place_of: fn([f64; 2]) -> [f64; 2]) {
    let index = set.index();
    let plain_bytes =
        DistanceField::builder(&index, k, EPS).build().unwrap().summary().bytes as f64;
    let measure = |name: &str,
                   builder: FieldBuilder<'_, 2>,
                   queries: &[[f64; 2]],
                   exact: &dyn Fn(&[f64; 2]) -> f64| {
        let start = Instant::now();
        let field = builder.build().unwrap();
        let (build, summary) = (start.elapsed().as_secs_f64(), field.summary());
        let runners = vec![
            Runner::new("field", |query| field.distance(query).unwrap()),
            Runner::new("index", exact),
        ];
        let finishes = race(queries, runners);
        finishes[0].assert_within(&finishes[1], 1.0 - summary.eps, 1.0 + summary.eps);
        let (bytes, query) = (summary.bytes as f64, finishes[0].seconds);
        let figures = [
            100.0 * bytes / set.input_bytes(),
            bytes / plain_bytes,
            build,
            query * 1e9,
            finishes[1].seconds / query,
        ];
        row(&[
            &[set.name.clone(), k.to_string(), name.into(), summary.eps.to_string()],
            &figures.map(figure)[..],
        ]
        .concat());
    };
    let kth = |batch: WeightedBatch<'_>| batch.kth_distances(&[k]).unwrap()[0];

    for (power, eps) in [(2.0, FINE_EPS), (2.0, EPS), (1.0, EPS)] {
        let mean = |query: &[f64; 2]| index.queries(&[*query]).mean_distance(k, power).unwrap()[0];
        let builder = DistanceField::builder(&index, k, eps).power(power);
        measure(&format!("mean, power {power}"), builder, &set.queries, &mean);
    }

    let weights: Vec<_> =
        uniform_points::<1>(index.len(), 3).iter().map(|[share]| 2.0 * share).collect();
    let weights = index.centers().weights(&weights).unwrap();
    let builder = DistanceField::builder(&index, k, EPS).weights(&weights);
    measure("weights", builder, &set.queries, &|query| {
        kth(index.queries(&[*query]).weighted(&weights))
    });

    let in_box = BallIndex::periodic(&set.input(), [Some(period); 2]).unwrap();
    let builder = DistanceField::builder(&in_box, k, EPS);
    measure("periodic", builder, &set.queries, &|query| kth(in_box.queries(&[*query]).into()));

    let places = |points: &[[f64; 2]]| points.iter().copied().map(place_of).collect::<Vec<_>>();
    let sphere = SphereIndex::new(&places(&set.centers())).unwrap();
    let builder = DistanceField::on_sphere(&sphere, k, EPS);
    measure("sphere", builder, &places(&set.queries), &|query| {
        kth(sphere.queries(&[*query]).into())
    });
}
