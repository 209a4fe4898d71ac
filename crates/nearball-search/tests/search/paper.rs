//! Inputs on which the paper's steps, taken to the letter, go wrong.

use approx::assert_abs_diff_eq;
use nearball_search::Bracket;
use nearball_testkit::{Oracle, RawBall};

use crate::stages::check_lemmas;
use crate::{fields, index, paper_index};

/// Checks both stages and the whole query on a line, and that `d_k` is as `expected`.
fn check(balls: &[RawBall<1>], query: f64, k: usize, eps: f64, expected: f64) {
    // The second round repeats each ball, so that k is large enough for the refinement loop.
    for copies in [1, 50] {
        let (balls, k) = (balls.repeat(copies), k * copies);
        let (index, ranking) = (index(&balls), Oracle::new(&balls).rank(&[query]));
        assert_abs_diff_eq!(ranking.kth(k), expected, epsilon = 1e-12);
        let rough = index.estimate(&[query], k).unwrap();
        assert!(ranking.kth(k) / 2.0 <= rough.lower && rough.upper <= 2.0 * ranking.kth(k));
        ranking.assert_kth(k, eps, fields(index.kth_nearest(&[query], k, eps).unwrap()));
        let loose = Bracket::new(expected, 16.0 * expected);
        ranking.assert_kth(k, eps, fields(index.refine(&[query], k, eps, loose).unwrap()));
        check_lemmas(index.stages(), &[query], &ranking, k, eps);
        if Oracle::new(&balls).is_disjoint() {
            check_lemmas(paper_index(&balls).stages(), &[query], &ranking, k, eps);
        }
    }
}

#[test]
fn just_outside_the_unit_cube_not_every_ball_is_valid() {
    check(&[([0.375], 0.0), ([0.625], 0.0)], 1.001, 1, 0.5, 0.376);
}

#[test]
fn the_estimate_holds_beside_one_large_ball() {
    check(&[([1.0], 0.7)], 0.0, 1, 0.1, 0.3);
    check(&[([1.0], 0.6)], 0.0, 1, 0.1, 0.4);
}

#[test]
fn a_distance_of_zero_allows_no_error() {
    check(&[([0.5], 1.0), ([1e-9], 0.0)], 0.0, 1, 0.9, 0.0);
    check(&[([-1.0], 1.0), ([1.0], 1.0), ([0.0], 0.0)], 0.0, 3, 0.9, 0.0);
}

#[test]
fn a_loose_start_does_not_widen_the_error() {
    check(&[([1.39], 0.39), ([-1.2], 0.0)], 0.0, 1, 0.1, 1.0);
}

#[test]
fn overlapping_balls_may_outnumber_the_packing_constant() {
    check(&[10.0, 10.1, 10.2, 10.3].map(|c| ([c], c - 0.01)), 0.0, 4, 0.1, 0.01);
}

#[test]
fn touching_balls_all_count() {
    check(&[([-2.0], 1.0), ([0.0], 1.0), ([2.0], 1.0)], 0.0, 3, 0.1, 1.0);
}

#[test]
fn a_query_in_the_gap_of_a_compressed_edge_is_inside_the_large_ball() {
    check(&[([0.475], 0.075), ([0.61], 0.001)], 0.54, 1, 0.1, 0.0);
}
