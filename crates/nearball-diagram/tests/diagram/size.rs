//! Sizes, counted in cells and bytes.

use nearball_diagram::{Diagram, DistanceField, Error, Kind, LinearReason, Stage};
use nearball_testkit::{Layout, Oracle, RawBall, Spread, clumps, seeded};
use proptest::prelude::*;

use crate::stock::Statistic;
use crate::{as_balls, check, index};

fn cells<const D: usize>(balls: &[RawBall<D>], k: usize, eps: f64) -> f64 {
    Diagram::build(&index(balls), k, eps).unwrap().summary().cells as f64
}

#[test]
fn the_size_depends_on_n_over_k_and_not_on_n() {
    for layout in [Layout::Uniform, Layout::Apollonian] {
        let [few, many] = [20_000, 200_000].map(|n| cells(&layout.balls::<2>(n, 1), n / 50, 0.3));
        println!("{layout:?}: {few} and {many} cells");
        assert!((0.85..1.15).contains(&(many / few)), "{layout:?}: {few} and {many}");
    }
}

#[test]
fn the_size_does_not_depend_on_the_spread() {
    for (size, k) in [(300, 100), (100, 100), (130, 100)] {
        let [wide, tight] =
            [1e-4, 1e-12].map(|width| cells(&as_balls(clumps::<2>(10, size, width, 1)), k, 0.3));
        println!("clumps of {size}: {wide} and {tight} cells");
        assert!(tight <= 1.5 * wide, "clumps of {size}: {wide} and {tight}");
    }
}

/// Holds the cells of a diagram, a field and a field with weights level, as the spread grows by ten orders of magnitude.
fn check_level<const D: usize>(family: Spread, k: usize, eps: f64, seed: u64) {
    let counts = [1e-2, 1e-7, 1e-12].map(|width| {
        let balls = family.balls::<D>(k, width, seed);
        assert!(Oracle::new(&balls).is_disjoint());
        let (index, weights) = (index(&balls), Some(vec![0.5; balls.len()]));
        let summaries = [
            Diagram::build(&index, k, eps).unwrap().summary(),
            DistanceField::build(&index, k, eps).unwrap().summary(),
            Statistic { k: k as f64 / 2.0, power: None, weights }.field(&index, eps).summary(),
        ];
        assert!(
            summaries.iter().all(|summary| summary.kind == Kind::Cells),
            "{family:?} at {width}: {summaries:?}"
        );
        summaries.map(|summary| summary.cells as f64)
    });
    for structure in 0..3 {
        let [wide, narrow, narrowest] = counts.map(|cells| cells[structure]);
        // At the first width, the scales are still too close for the far rule to lie between them.
        assert!(
            narrowest <= 1.25 * narrow && narrowest <= 1.6 * wide,
            "{family:?} in {D}-D: {counts:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn the_size_stays_level_as_the_spread_grows(k in 56..120_usize, eps in 0.3..0.6, seed: u64) {
        for family in Spread::ALL {
            check_level::<1>(family, k / 4, eps / 2.0, seed);
            check_level::<2>(family, k, eps, seed);
            check_level::<3>(family, k, eps + 0.35, seed);
        }
    }
}

/// A disc of radius 1 with a block of `points` at a distance of `gap`, which is also the block's width.
fn beside_a_disc(x: f64, points: u32, gap: f64) -> impl Iterator<Item = RawBall<2>> {
    let point = move |i: u32| {
        ([x + gap * f64::from(i % 32) / 32.0, gap * (1.0 + f64::from(i / 32) / 32.0)], 0.0)
    };
    (0..points).map(point).chain([([x, -1.0], 1.0)])
}

#[test]
fn a_clump_that_needs_a_large_ball_to_reach_k_costs_no_more_as_it_shrinks() {
    let [wide, narrow] = [1e-2, 1e-12].map(|gap| {
        let balls: Vec<_> =
            (0..10).flat_map(|group| beside_a_disc(f64::from(10 * group), 999, gap)).collect();
        Diagram::build(&index(&balls), 1000, 0.25).unwrap().summary().bytes
    });
    assert!(narrow <= wide && wide < 80_000, "{wide} and {narrow} bytes");
}

#[test]
fn where_rounding_hides_the_distance_the_result_holds_the_index() {
    let balls: Vec<_> = beside_a_disc(0.0, 1000, 1e-15).collect();
    let (index, linear) = (index(&balls), Kind::Linear(LinearReason::Overlap));
    let diagram = Diagram::build(&index, 1000, 0.25).unwrap();
    assert_eq!(diagram.kind(), linear);
    check(&diagram, &balls, 1);
    for power in [None, Some(2.0)] {
        let statistic = Statistic::unweighted(1000.0, power);
        let field = statistic.field(&index, 0.25);
        assert_eq!(field.summary().kind, linear);
        statistic.check_flat(&field, &balls, 1);
    }
}

#[test]
fn a_hopeless_request_is_refused_before_any_cell_and_the_advice_fits() {
    for layout in [Layout::Uniform, Layout::Clustered] {
        let index = index(&layout.balls::<2>(20_000, 1));
        let build = |k, eps| Diagram::builder(&index, k, eps).max_size(150_000);
        let refused = build(30, 0.02).on_progress(|at| assert!(at.stage < Stage::Proving)).build();
        let Err(Error::TooLarge(refusal)) = refused else { panic!("{refused:?}") };
        assert!(refusal.expected > 1_000_000 && !refusal.alternatives.is_empty(), "{refusal}");
        for (k, eps) in refusal.alternatives {
            assert!(build(k, eps).build().unwrap().summary().bytes <= 150_000);
        }
    }
}

#[test]
fn the_budget_is_kept_to_the_byte() {
    let index = index(&Layout::Grains.balls::<2>(3000, 1));
    for k in [5, 100] {
        let build = |budget| Diagram::builder(&index, k, 0.3).max_size(budget).build();
        let bytes = build(u64::MAX).unwrap().summary().bytes;
        assert!(build(bytes).is_ok());
        assert!(matches!(build(bytes - 1), Err(Error::TooLarge(_))));
    }
}
