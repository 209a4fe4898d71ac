//! A single query that is refused memory gives an error, and the index goes on working.
#![cfg(target_os = "linux")]

use std::env;
use std::process::Command;

use nearball_points::{Bracket, Error, PointIndex};

/// Set in the child process, whose addresses are limited.
const IS_LIMITED: &str = "NEARBALL_TEST_IS_LIMITED";
const N: usize = 1_000_000;

#[test]
fn a_single_query_without_memory_is_an_error() {
    if env::var_os(IS_LIMITED).is_some() {
        return query_without_memory();
    }
    let script = r#"ulimit -v 1500000 && exec "$0" --exact "$1""#;
    let mut child = Command::new("sh");
    child.args(["-c", script]).arg(env::current_exe().unwrap());
    child.arg("memory::a_single_query_without_memory_is_an_error");
    let output = child.env(IS_LIMITED, "1").env("RAYON_NUM_THREADS", "1").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
}

fn query_without_memory() {
    // From the middle of a ring, a search has to hold nearly every point at once.
    let ring: Vec<_> = (0..N).map(|step| (step as f64).sin_cos().into()).collect();
    let (index, middle) = (PointIndex::<2>::new(&ring).unwrap(), [0.0, 0.0]);
    let mut ballast = Vec::with_capacity(4096);
    loop {
        let mut block = Vec::<u8>::new();
        if block.try_reserve_exact(1 << 20).is_err() {
            break;
        }
        ballast.push(block);
    }
    ballast.truncate(ballast.len() - 2);
    let errors = [
        index.kth_nearest(&middle, N / 2, 0.0).err(),
        index.refine(&middle, N / 2, 0.0, Bracket::new(0.5, 2.0)).err(),
        index.query_work(&middle, N / 2, 0.0).err(),
        index.nearest(&middle, N, None).err(),
        index.within(&middle, 2.0).err(),
    ];
    drop(ballast);
    assert!(errors.iter().all(|error| matches!(error, Some(Error::Memory(_)))), "{errors:?}");
    assert_eq!(index.within(&middle, 2.0).unwrap().len(), N);
}
