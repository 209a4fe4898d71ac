//! Sizes, counted in cells and bytes.

use nearball_diagram::{Diagram, Error, Stage};
use nearball_testkit::{Layout, RawBall, clumps};

use crate::{as_balls, index};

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
