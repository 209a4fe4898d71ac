use nearball_search::{Ball, BallIndex, Bracket, Error};

use crate::index;

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: Result<T, Error>, expected: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.starts_with(expected), "{message}");
}

#[test]
fn a_bad_ball_is_named() {
    let with = |center, radius| BallIndex::new(&[Ball::point([0.0; 2]), Ball::new(center, radius)]);
    assert_says(with([0.0, f64::NAN], 1.0), "ball 1: coordinate 1 is NaN");
    assert_says(with([f64::NEG_INFINITY, 0.0], 1.0), "ball 1: coordinate 0 is -inf");
    assert_says(with([2e150, 0.0], 1.0), "ball 1: coordinate 0 is 2e150, past the magnitude limit");
    assert_says(with([0.0; 2], -1.0), "ball 1: the radius is negative");
    assert_says(with([0.0; 2], f64::NAN), "ball 1: the radius is NaN");
    assert_says(with([0.0; 2], 1e151), "ball 1: the radius is 1e151");
}

#[test]
fn a_bad_query_is_named() {
    let index = index(&[([0.0], 1.0), ([5.0], 1.0)]);
    assert_says(index.kth_nearest(&[0.0], 0, 0.0), "k = 0 is out of range");
    assert_says(index.kth_nearest_batch(&[], 3, 0.0), "k = 3 is out of range");
    for eps in [-0.1, 1.0, f64::NAN] {
        assert_says(index.kth_nearest(&[0.0], 1, eps), "eps must be");
    }
    assert_says(index.kth_nearest(&[f64::NAN], 1, 0.0), "query: coordinate 0 is NaN");
    assert_says(
        index.kth_nearest_batch(&[[0.0], [1e200]], 1, 0.0),
        "query 1: coordinate 0 is 1e200",
    );
    assert_says(index.count(&[0.0], -1.0, 0.0), "query: the radius is negative");
    assert_says(index.count(&[0.0], -1e200, 0.0), "query: the radius is -1e200");
    assert_says(index.count(&[0.0], f64::INFINITY, 0.0), "query: the radius is inf");
    assert_says(index.count(&[0.0], 1.0, -0.5), "delta must be");
    assert_says(index.refine(&[0.0], 1, 0.0, Bracket::new(2.0, 1.0)), "a bracket needs");
}

#[test]
fn an_empty_index_counts_nothing_and_has_no_kth() {
    let index = index::<3>(&[]);
    assert_eq!(index.count(&[0.0; 3], 1e300, 0.5), Ok(0));
    assert_eq!(index.within(&[0.0; 3], 1.0), Ok(vec![]));
    assert_eq!(index.kth_nearest(&[0.0; 3], 1, 0.0), Err(Error::Rank { k: 1, n: 0 }));
}
