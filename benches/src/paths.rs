//! Times exact queries on each vector instruction set: the best available, AVX2 and the portable
//! one.

use std::process::Command;

use nearball_testkit::Layout;

use crate::MILLION;
use crate::peers::{build_kiddo, kiddo_kth};
use crate::race::{Runner, fastest, figure, header, race, row};
use crate::set::Set;

const VARIABLE: &str = "NEARBALL_SIMD";

/// An environment variable chooses the instruction set, so each one is timed in a process of its
/// own.
pub(crate) fn table() {
    if let Ok(path) = std::env::var(VARIABLE) {
        path_row(&path, &Set::<2>::generated(Layout::Uniform, MILLION));
        return path_row(&path, &Set::<3>::generated(Layout::Uniform, MILLION));
    }
    header(
        "Exact queries on each instruction set: speed over kiddo's",
        &["path", "input", "k = 1", "10", "32", "100", "10000"],
    );
    for path in ["best", "avx2", "portable"] {
        let mut program = Command::new(std::env::current_exe().unwrap());
        assert!(program.arg("paths").env(VARIABLE, path).status().unwrap().success());
    }
}

fn path_row<const D: usize>(path: &str, set: &Set<D>) {
    let (index, kiddo) = (set.index(), build_kiddo(&set.centers()));
    let ratios = [1, 10, 32, 100, 10_000].map(|k| {
        let ours =
            Runner::new("nearball", |query| index.kth_nearest(query, k, 0.0).unwrap().distance);
        let finishes = race(&set.queries, [ours].into_iter().chain(kiddo_kth(&kiddo, k)).collect());
        finishes[0].assert_within(&finishes[1], 1.0, 1.0);
        figure(fastest(&finishes[1..]).seconds / finishes[0].seconds)
    });
    row(&[&[path.to_owned(), set.name.clone()], &ratios[..]].concat());
}
