//! Swaps another clustering into the build, and runs it through the sweep behind the paper's claims on size.
//!
//! Any clustering gives right answers. This one has a fixed scale, so the diagram grows with the spread.
//! `cargo xtask claims --with own_clustering` draws its curves beside the stock ones.

use std::collections::BTreeMap;

use nearball_diagram::Diagram;
use nearball_search::{Ball, BallIndex, Cluster};
use nearball_testkit::claims::size_curves;

/// One cluster for each square of a fixed grid that holds a centre.
fn by_grid(index: &BallIndex<2>, side: f64) -> Vec<Cluster<2>> {
    let mut squares: BTreeMap<[i64; 2], Vec<usize>> = BTreeMap::new();
    for (id, ball) in index.balls().enumerate() {
        squares.entry(ball.center.map(|x| (x / side).floor() as i64)).or_default().push(id);
    }
    let cluster = |(square, members): ([i64; 2], _)| {
        Cluster::new(square.map(|i| (i as f64 + 0.5) * side), side, members)
    };
    squares.into_iter().map(cluster).collect()
}

fn main() {
    let curves = size_curves("diagram from a grid", &|discs, k, eps| {
        let balls: Vec<_> = discs.iter().copied().map(Ball::from).collect();
        let index = BallIndex::new(&balls).expect("valid discs");
        let clusters = by_grid(&index, 0.1);
        let diagram = Diagram::builder(&index, k, eps).clusters(&clusters).build();
        diagram.expect("a diagram").summary().cells
    });
    curves.iter().for_each(|curve| print!("{curve}"));
}
