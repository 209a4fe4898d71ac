//! Places on a sphere.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use nearball_points::{Batch, Error, Item, Metric, SphereIndex};
use nearball_testkit::{Ranking, RngExt, arc, rng, seeded};
use proptest::prelude::*;

use crate::batch::check_calls;

/// Places all over, or at every scale around the poles, the seam, one point and its antipode.
fn places(count: usize, seed: u64) -> Vec<[f64; 2]> {
    let hubs = [
        [10.0, 90.0],
        [-70.0, -90.0],
        [0.0, 0.0],
        [360.0, 0.0],
        [-180.0, 0.0],
        [25.0, 40.0],
        [205.0, -40.0],
    ];
    let rng = &mut rng(seed);
    let place = |_| {
        let hub: [f64; 2] = hubs[rng.random_range(0..hubs.len())];
        let width = [0.0, 180.0, 10_f64.powf(rng.random_range(-11.0..2.0))][rng.random_range(0..3)];
        let [lon, lat] = hub.map(|x| x + width * rng.random_range(-1.0..1.0));
        [lon, if lat.abs() > 90.0 { 180.0 * lat.signum() - lat } else { lat }]
    };
    (0..count).map(place).collect()
}

/// Each query's arcs, as the index computes them one place at a time. They must agree with the
/// oracle's, which rounds differently and so could not judge ties.
fn rankings(places: &[[f64; 2]], queries: &[[f64; 2]]) -> Vec<Ranking> {
    let alone = |place: &[f64; 2]| {
        let arcs =
            SphereIndex::new(&[*place]).unwrap().queries(queries).kth_distances(&[1]).unwrap();
        for (found, query) in arcs.iter().zip(queries) {
            assert_abs_diff_eq!(*found, arc(query, place), epsilon = 3e-13);
        }
        arcs
    };
    let columns: Vec<_> = places.iter().map(alone).collect();
    let ranking = |(row, query): (usize, &[f64; 2])| {
        Ranking::new(columns.iter().map(|arcs| arcs[row]).collect(), query)
    };
    queries.iter().enumerate().map(ranking).collect()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn every_call_matches_brute_force_on_the_sphere(n in 12..900_usize, eps in 0.0..1.0, seed: u64) {
        let (data, queries) = (places(n, seed), places(24, !seed));
        let index = SphereIndex::new(&data).unwrap();
        check_calls(index.queries(&queries), &rankings(&data, &queries), eps, seed);
        let own: Vec<_> = rankings(&data, &data[..12]).into_iter().zip(0..).map(|(all, id)| all.without(id)).collect();
        check_calls(index.centers().part(0..12).without_self(), &own, eps, seed);
    }
}

#[test]
fn the_seam_and_each_pole_are_one_place() {
    let index =
        SphereIndex::new(&[[0.0, 20.0], [360.0, 20.0], [-720.0, 20.0], [5.0, 90.0], [99.0, 90.0]])
            .unwrap();
    assert_eq!(index.centers().count(&[0.0]), Ok(vec![3, 3, 3, 2, 2]));
    assert_eq!(index.queries(&[[0.0, -90.0]]).count(&[180.0]), Ok(vec![5]));
}

#[test]
fn a_radius_sets_the_unit() {
    let earth = SphereIndex::new(&[[0.0, 0.0]]).unwrap().with_radius(6371.0).unwrap();
    let quarter = earth.queries(&[[0.0, 90.0]]).kth_distances(&[1]).unwrap()[0];
    assert_relative_eq!(quarter, 6371.0 * std::f64::consts::FRAC_PI_2, max_relative = 1e-15);
    assert_eq!(earth.with_radius(0.0).unwrap_err(), Error::SphereRadius(0.0));
}

#[test]
fn a_latitude_past_the_pole_and_another_metric_are_refused() {
    let error = SphereIndex::new(&[[0.0, 0.0], [0.0, 90.5]]).unwrap_err();
    assert_eq!(error, Error::Latitude { item: Item::Point(1), latitude: 90.5 });
    let index = SphereIndex::new(&[[0.0, 0.0]]).unwrap();
    let refusal = |batch: Batch<'_>| batch.nearest(1).unwrap_err().to_string();
    assert!(refusal(index.queries(&[[0.0, -91.0]])).starts_with("query 0: the latitude is -91"));
    assert!(refusal(index.queries(&[[f64::NAN, 0.0]])).starts_with("query 0: coordinate 0 is NaN"));
    assert!(
        refusal(index.centers().metric(Metric::Chebyshev)).contains("on a sphere is not offered")
    );
}
