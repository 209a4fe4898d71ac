//! Measures the paper's claims on size and on work, and prints the curves that `cargo xtask claims` draws.

use nearball::{Ball, BallIndex, Diagram, DistanceField, QuadtreeIndex};
use nearball_testkit::RawBall;
use nearball_testkit::claims::{size_curves, work_curves};

fn as_balls(discs: &[RawBall<2>]) -> Vec<Ball<2>> {
    discs.iter().copied().map(Ball::from).collect()
}

fn index(discs: &[RawBall<2>]) -> BallIndex<2> {
    BallIndex::new(&as_balls(discs)).expect("valid discs")
}

fn main() {
    let diagram = size_curves("diagram", &|discs, k, eps| {
        Diagram::build(&index(discs), k, eps).expect("a diagram").summary().cells
    });
    let field = size_curves("field", &|discs, k, eps| {
        DistanceField::build(&index(discs), k, eps).expect("a field").summary().cells
    });
    let to_measure = size_curves("distance to measure of the centres", &|discs, k, eps| {
        let centers = index(&discs.iter().map(|&(center, _)| (center, 0.0)).collect::<Vec<_>>());
        let builder = DistanceField::builder(&centers, k as f64, eps).power(2.0);
        builder.build().expect("a field").summary().cells
    });
    let quadtree = work_curves("QuadtreeIndex", &|discs, queries, k, eps| {
        let index = QuadtreeIndex::new(&as_balls(discs)).expect("disjoint discs");
        queries.iter().map(|query| index.query_work(query, k, eps).expect("a valid query")).sum()
    });
    for curve in [&diagram[..], &field, &to_measure, &quadtree].concat() {
        print!("{curve}");
    }
}
