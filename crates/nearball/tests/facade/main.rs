//! Promises that span the layers.

mod hard_inputs;
mod real_data;
mod threads;

use nearball::{Ball, BallIndex, Hit};
use nearball_testkit::RawBall;

fn index<const D: usize>(balls: &[RawBall<D>]) -> BallIndex<D> {
    BallIndex::new(&balls.iter().map(|&ball| Ball::from(ball)).collect::<Vec<_>>()).unwrap()
}

fn fields(hit: Hit) -> (usize, f64, f64, f64) {
    (hit.id, hit.distance, hit.lower, hit.upper)
}
