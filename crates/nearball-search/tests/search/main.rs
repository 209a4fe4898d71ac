//! The ball index against brute force.

mod bad_input;
mod hard_inputs;
mod lists;
mod paper;
mod promises;
mod quorum;
mod stages;
mod work;

use nearball_search::{Ball, BallIndex, Hit, QuadtreeIndex};
use nearball_testkit::RawBall;

fn index<const D: usize>(balls: &[RawBall<D>]) -> BallIndex<D> {
    BallIndex::new(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>()).unwrap()
}

fn paper_index<const D: usize>(balls: &[RawBall<D>]) -> QuadtreeIndex<D> {
    QuadtreeIndex::new(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>()).unwrap()
}

fn fields(hit: Hit) -> (usize, f64, f64, f64) {
    (hit.id, hit.distance, hit.lower, hit.upper)
}
