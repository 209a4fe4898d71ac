//! Fields of the caller's own functions.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use nearball_diagram::{DistanceField, Domain, Error, Function, RobustDistance};
use nearball_quadtree::{Aabb, distance};
use nearball_search::{Ball, Bracket};
use nearball_testkit::{seeded, uniform_points};
use proptest::prelude::*;

use crate::stock::in_cells;

/// Any closure as a function, with brackets that are as wide as is allowed, and perhaps a far rule.
pub(crate) struct Exact<F, const D: usize> {
    pub(crate) value: F,
    /// The function is always within this ball's radius of the distance to its centre.
    pub(crate) around: Option<Ball<D>>,
}

impl<F: Fn(&[f64; D]) -> f64 + Sync, const D: usize> RobustDistance<D> for Exact<F, D> {
    fn bracket(&self, point: &[f64; D], eps: f64) -> Result<Bracket, Error> {
        let value = (self.value)(point);
        Ok(Bracket::new(value * (1.0 - eps) / (1.0 + eps), value))
    }

    fn far_rule(&self, _: &Aabb<D>, eps: f64) -> Result<Option<Ball<D>>, Error> {
        Ok(self.around.map(|ball| Ball::new(ball.center, ball.radius * (1.0 + 1.0 / eps))))
    }
}

fn check<const D: usize>(corner: f64, eps: f64, seed: u64) {
    // The distance to the second of five sites, and a little more.
    let sites: Vec<_> =
        uniform_points::<D>(5, seed).iter().map(|site| site.map(|x| corner + x)).collect();
    let value = |query: &[f64; D]| {
        let mut distances: Vec<_> = sites.iter().map(|site| distance(query, site)).collect();
        distances.sort_by(f64::total_cmp);
        distances[1] + 0.01
    };
    let function = Exact { value, around: Some(Ball::new([corner + 0.5; D], 1.0)) };
    let bounds = Aabb { min: [corner - 0.3; D], max: [corner + 1.1; D] };
    let everywhere = DistanceField::of_function(&function, None, eps).build().unwrap();
    let boxed = DistanceField::of_function(&Exact { value, around: None }, Some(bounds), eps)
        .build()
        .unwrap();
    assert_eq!((boxed.summary().function, boxed.domain()), (Function::Own, Domain::Within(bounds)));

    for field in [&everywhere, &boxed] {
        let outside = [bounds.min.map(f64::next_down), bounds.max.map(f64::next_up), [1e150; D]];
        for query in
            in_cells(field, seed).into_iter().chain([bounds.min, bounds.max]).chain(outside)
        {
            let query = query.map(|x| x.clamp(-1e150, 1e150));
            match field.distance(&query) {
                Ok(found) => assert!((found / value(&query) - 1.0).abs() <= eps, "at {query:?}"),
                Err(error) => assert!(matches!(error, Error::Outside(_))),
            }
            assert_eq!(
                field.distance(&query).is_ok(),
                field.domain() == Domain::Everywhere || bounds.contains(&query)
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn every_cell_keeps_the_promise_for_a_function_of_ones_own(corner in -3.0..3.0_f64, eps in 0.1..0.9_f64, seed: u64) {
        check::<1>(corner * 1e6, eps / 10.0, seed);
        check::<2>(corner, eps, seed);
        check::<3>(corner, 0.5 + eps / 2.0, seed);
    }
}

const SQUARE: Aabb<2> = Aabb { min: [-1.0; 2], max: [1.0; 2] };

#[test]
fn a_function_that_breaks_its_promises_gets_an_error() {
    let error = |value: fn(&[f64; 2]) -> f64, within| {
        DistanceField::of_function(&Exact { value, around: None }, within, 0.2)
            .build()
            .unwrap_err()
            .to_string()
    };
    assert!(error(|_| f64::NAN, Some(SQUARE)).contains("not finite"));
    assert!(error(|_| -1.0, Some(SQUARE)).contains("negative"));
    assert!(error(|[x, _]| 0.1 + 5.0 * x.abs(), Some(SQUARE)).contains("faster"));
    assert!(error(|[x, y]| (x.hypot(*y) - 0.5).max(0.0), Some(SQUARE)).contains("too close to 0"));
    assert!(error(|_| 1.0, None).contains("no far rule"));
    assert!(error(|_| 1.0, Some(Aabb { min: [1.0; 2], max: [0.0; 2] })).contains("empty"));
    assert!(
        error(|_| 1.0, Some(Aabb { min: [f64::NAN; 2], max: [0.0; 2] })).contains("not finite")
    );

    let flat = Exact { value: |_: &[f64; 2]| 1.0, around: Some(Ball::new([f64::NAN; 2], 1.0)) };
    assert!(matches!(
        DistanceField::of_function(&flat, None, 0.2).build(),
        Err(Error::Function { .. })
    ));
    assert!(DistanceField::of_function(&flat, Some(SQUARE), 0.2).power(2.0).build().is_err());
}

#[test]
fn the_budget_bounds_the_work_even_if_every_cell_merges() {
    // It would take 10¹² cells to prove this, and they would merge into one.
    let calls = AtomicU64::new(0);
    let value = |_: &[f64; 2]| {
        calls.fetch_add(1, Relaxed);
        1e-5
    };
    let refused = DistanceField::of_function(&Exact { value, around: None }, Some(SQUARE), 0.2)
        .max_size(1000)
        .build();
    assert!(matches!(refused, Err(Error::TooLarge(_))));
    assert!(calls.into_inner() < 1_000_000);
}

#[test]
fn the_advice_for_a_function_of_ones_own_works() {
    let cone = Exact { value: |at: &[f64; 2]| distance(at, &[0.2, 0.1]) + 0.01, around: None };
    let build = |eps| DistanceField::of_function(&cone, Some(SQUARE), eps).max_size(30_000).build();
    let Err(Error::TooLarge(refusal)) = build(0.005) else { panic!("not refused") };
    let [(None, eps)] = refusal.advice[..] else { panic!("{refusal}") };
    assert!(build(eps).is_ok());
}
