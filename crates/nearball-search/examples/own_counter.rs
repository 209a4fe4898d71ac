//! Replaces the counting stage of the paper's query with a sweep along one axis, and compares the
//! work. The sweep is as cheap as the quadtree for a small k, but its work grows with k.

use nearball_search::{Ball, Counter, Error, QuadtreeIndex, Stages};

/// The balls in order of x. None has a radius above 0.5.
struct Sweep(Vec<Ball<2>>);

impl Counter<2> for Sweep {
    fn count_within(
        &self,
        at: &[f64; 2],
        r: f64,
        _: f64,
        work: &mut usize,
    ) -> Result<usize, Error> {
        let first = self.0.partition_point(|ball| ball.center[0] < at[0] - r - 0.5);
        let end = self.0.partition_point(|ball| ball.center[0] <= at[0] + r + 0.5);
        *work += 2 * self.0.len().ilog2() as usize + (end - first);
        Ok(self.0[first..end].iter().filter(|ball| ball.distance(at) <= r).count())
    }
}

fn main() -> Result<(), Error> {
    let ball = |i: u32| Ball::new([f64::from(i / 20), f64::from(i % 20)], f64::from(i % 5) / 10.0);
    let balls: Vec<_> = (0..200_000).map(ball).collect();
    let index = QuadtreeIndex::new(&balls)?;
    let sweep = Sweep(balls);
    let mine = Stages { counter: &sweep, ..index.stages() };

    for k in [10, 1000, 100_000] {
        for (name, stages) in [("quadtree", index.stages()), ("sweep", mine)] {
            let mut work = 0;
            let hit = stages.kth_nearest(&[5000.3, 10.4], k, 0.1, &mut work)?;
            println!("k = {k}, counting by {name}: distance {:.2}, work {work}", hit.distance);
        }
    }
    Ok(())
}
