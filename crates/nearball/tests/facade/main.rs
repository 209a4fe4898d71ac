//! Promises that span the layers.

mod hard_inputs;
mod iterators;
mod real_data;
mod row_order;
mod saved;
mod serialization;
mod threads;

use nearball::{Ball, BallIndex, Hit};
use nearball_testkit::RawBall;

fn index<const D: usize>(balls: &[RawBall<D>]) -> BallIndex<D> {
    BallIndex::new(&balls.iter().map(|&ball| Ball::from(ball)).collect::<Vec<_>>()).unwrap()
}

fn fields(hit: Hit) -> (usize, f64, f64, f64) {
    (hit.id, hit.distance, hit.lower, hit.upper)
}

#[test]
fn the_front_page_shows_the_example_that_the_doctest_runs() {
    let example = |page: &'static str| {
        let lines = page.lines().skip_while(|&line| line != "```rust");
        lines
            .take_while(|&line| line != "```")
            .filter(|line| !line.starts_with("# "))
            .collect::<Vec<_>>()
    };
    let shown = example(include_str!("../../../../README.md"));
    assert!(shown.len() > 5 && shown == example(include_str!("../../README.md")));
}
