//! Times mean distances and the other metrics, against the exact Euclidean k-th distance.

use nearball::{Batch, Metric, SphereIndex};

use crate::race::{figure, header, in_turns, row};
use crate::set::Set;

const K: usize = 10_000;

pub(crate) fn table(plane: &Set<2>, space: &Set<3>) {
    header(
        "Batches at k = 10,000 on a million points: time over that of the exact Euclidean k-th distance",
        &[
            "input",
            "k-th µs",
            "Chebyshev",
            "Manhattan",
            "mean, p = 2",
            "p = 1",
            "p = 1.5",
            "p = 1, ε = 0.1",
        ],
    );
    batch_row(&plane.name, plane.index().queries(&plane.queries[..2000]));
    batch_row(&space.name, space.index().queries(&space.queries[..500]));
    // Estimators of mutual information search among ranks with many ties. Here each coordinate's
    // value occurs about a thousand times.
    let tied = |at: &[f64; 2]| at.map(|x| (x * 1000.0).floor());
    let balls: Vec<_> = plane.centers().iter().map(|at| nearball::Ball::point(tied(at))).collect();
    batch_row("Tied ranks, 2-D", nearball::BallIndex::new(&balls).unwrap().centers().part(0..2000));

    let place = |at: &[f64; 2]| [360.0 * at[0], (2.0 * at[1] - 1.0).asin().to_degrees()];
    let globe = SphereIndex::new(&plane.centers().iter().map(place).collect::<Vec<_>>()).unwrap();
    let batch = globe.centers().part(0..2000);
    let mean = |power, eps| move || batch.eps(eps).mean_distance(K as f64, power);
    let times = in_turns([
        &|| batch.kth_distances(&[K]),
        &mean(2.0, 0.0),
        &mean(1.0, 0.0),
        &mean(1.5, 0.0),
        &mean(1.0, 0.1),
    ]);
    let start = ["Sphere".into(), figure(times[0] * 1e6 / 2000.0), "–".into(), "–".into()];
    row(&start
        .into_iter()
        .chain(times[1..].iter().map(|time| figure(time / times[0])))
        .collect::<Vec<_>>());
}

fn batch_row(name: &str, batch: Batch<'_>) {
    let kth = |metric| move || batch.metric(metric).kth_distances(&[K]);
    let mean = |power, eps| move || batch.eps(eps).mean_distance(K as f64, power);
    let times = in_turns([
        &kth(Metric::Euclidean),
        &kth(Metric::Chebyshev),
        &kth(Metric::Manhattan),
        &mean(2.0, 0.0),
        &mean(1.0, 0.0),
        &mean(1.5, 0.0),
        &mean(1.0, 0.1),
    ]);
    let start = [name.into(), figure(times[0] * 1e6 / batch.len() as f64)];
    row(&start
        .into_iter()
        .chain(times[1..].iter().map(|time| figure(time / times[0])))
        .collect::<Vec<_>>());
}
