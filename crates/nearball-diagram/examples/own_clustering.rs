//! Swaps other clusterings into the build, and compares the sizes. Any clustering gives right answers.

use std::collections::BTreeMap;

use nearball_diagram::{Diagram, Error};
use nearball_search::{Ball, BallIndex, Cluster};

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

fn main() -> Result<(), Error> {
    // Eight tight clumps, far apart.
    let ball = |i: u32| {
        let (clump, offset) = (f64::from(i % 8), f64::from(i / 8).sqrt() * 1e-8);
        // Steps of the golden angle fill a disc evenly.
        let angle = f64::from(i / 8) * 2.399_963;
        Ball::point([clump.cos() + offset * angle.cos(), clump.sin() + offset * angle.sin()])
    };
    let index = BallIndex::new(&(0..8000).map(ball).collect::<Vec<_>>())?;
    let (k, eps) = (500, 0.3);

    for (name, clusters) in [("quorum", index.quorum_clusters(k)?), ("grid", by_grid(&index, 0.5))]
    {
        let summary = Diagram::builder(&index, k, eps).clusters(&clusters).build()?.summary();
        let (cells, far, bytes) = (summary.cells, summary.far_cells, summary.bytes);
        println!("{name}: {} clusters, {cells} cells ({far} far), {bytes} bytes", clusters.len());
    }
    Ok(())
}
