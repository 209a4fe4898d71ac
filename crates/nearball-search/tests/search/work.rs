//! Cost, counted in nodes and leaves opened.

use nearball_search::BallIndex;
use nearball_testkit::{Layout, uniform_points};

use crate::index;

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
