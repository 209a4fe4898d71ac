//! Cost, counted in steps.

use nearball_search::BallIndex;
use nearball_testkit::{Layout, lognormal_balls, probes, uniform_points};

use crate::{index, paper_index};

pub(crate) fn mean_work<const D: usize>(
    index: &BallIndex<D>,
    queries: &[[f64; D]],
    k: usize,
    eps: f64,
) -> f64 {
    let work = queries.iter().map(|query| index.query_work(query, k, eps).unwrap());
    work.sum::<usize>() as f64 / queries.len() as f64
}

fn levels_off<const D: usize>(layout: Layout) {
    let queries = uniform_points::<D>(200, 9);
    let [small, medium, large] = [20_000, 200_000, 2_000_000]
        .map(|n| mean_work(&index(&layout.balls(n, 1)), &queries, n / 10, 0.25));
    let report = format!("{layout:?} in {D}-D: {small}, {medium}, {large}");
    println!("{report}");
    // Work in proportion to k would grow 100 times, and an exact search's 10 to 20 times.
    assert!(large <= 1.25 * medium && large <= 2.0 * small, "{report}");
}

#[test]
fn work_levels_off_as_n_and_k_grow_a_hundred_times() {
    for layout in [Layout::Uniform, Layout::Apollonian, Layout::Giant] {
        levels_off::<2>(layout);
        levels_off::<3>(layout);
    }
}

/// The stated bound on the steps of a query in the paper's index.
fn bound<const D: usize>(n: usize, eps: f64) -> f64 {
    f64::from(64 << D) * ((n as f64).log2() + eps.powi(-(D as i32)))
}

fn stays_under_the_bound<const D: usize>(layout: Layout) {
    let mut bytes_a_ball = Vec::new();
    for n in [3000, 30_000, 300_000] {
        let balls = layout.balls::<D>(n, 1);
        let (paper, queries) = (paper_index(&balls), probes(&balls, 42, 2));
        bytes_a_ball.push(paper.memory_usage() / n);
        for eps in [0.9, 0.25, 0.05] {
            let worst = |query| {
                let work = |k| paper.query_work(query, k, eps).unwrap();
                [1, 30, n / 10, n].map(work).into_iter().max().unwrap()
            };
            let share = queries.iter().map(worst).max().unwrap() as f64 / bound::<D>(n, eps);
            let report =
                format!("{layout:?} in {D}-D, n = {n}, eps = {eps}: {share:.2} of the bound");
            println!("{report}");
            assert!(share <= 1.0, "{report}");
        }
    }
    println!("{layout:?} in {D}-D: {bytes_a_ball:?} bytes a ball");
    assert!(bytes_a_ball[2] <= 2 * bytes_a_ball[0], "{layout:?}: {bytes_a_ball:?} bytes a ball");
}

#[test]
fn the_quadtree_index_keeps_the_papers_bounds_as_n_grows_a_hundred_times() {
    for layout in [Layout::Uniform, Layout::Cauchy, Layout::Exponential, Layout::Apollonian] {
        stays_under_the_bound::<1>(layout);
        stays_under_the_bound::<2>(layout);
        stays_under_the_bound::<3>(layout);
    }
}

#[test]
fn a_query_deep_inside_overlapping_balls_takes_one_descent() {
    let index = index(&Layout::Overlapping.balls::<2>(100_000, 1));
    let queries: Vec<_> =
        uniform_points(50, 2).iter().map(|at| at.map(|x| 0.3 + 0.4 * x)).collect();
    assert!(queries.iter().all(|query| index.count(query, 0.0, 0.0).unwrap() > 1000));
    for k in [1, 16, 17, 100] {
        let work = mean_work(&index, &queries, k, 0.0);
        assert!(work < 20.0, "{work} at k = {k}");
    }
}

#[test]
fn very_unequal_balls_cost_at_most_four_times_their_centres() {
    let (centers, queries) = (uniform_points::<3>(1_000_000, 1), uniform_points(200, 2));
    let balls = lognormal_balls(&centers, 1e-3, 1.5, 3);
    let points: Vec<_> = centers.iter().map(|&center| (center, 0.0)).collect();
    let (unequal, plain) = (index(&balls), index(&points));
    for k in [1, 10, 16, 17, 25, 40, 70, 100, 150, 200, 201, 300, 1000] {
        let [work, usual] = [&unequal, &plain].map(|index| mean_work(index, &queries, k, 0.0));
        assert!(work <= 4.0 * usual, "{work} for {usual} at k = {k}");
    }
}
