//! The ball index against brute force.

mod bad_input;
mod hard_inputs;
mod lists;
mod paper;
mod promises;
mod quorum;
mod work;

use nearball_search::{Ball, BallIndex, Hit};
use nearball_testkit::RawBall;

fn index<const D: usize>(balls: &[RawBall<D>]) -> BallIndex<D> {
    BallIndex::new(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>()).unwrap()
}

fn fields(hit: Hit) -> (usize, f64, f64, f64) {
    (hit.id, hit.distance, hit.lower, hit.upper)
}
