//! The data sets of the benchmarks, each with its queries.

use std::array::from_fn;

use nearball::{Ball, BallIndex};
use nearball_testkit::{Layout, RawBall, RngExt, real, rng, uniform_points};

/// The number of queries in a set, which is enough for each round of a race to have new ones.
const QUERIES: usize = 1 << 20;

pub(crate) struct Set<const D: usize> {
    pub(crate) name: String,
    pub(crate) balls: Vec<RawBall<D>>,
    pub(crate) queries: Vec<[f64; D]>,
}

impl<const D: usize> Set<D> {
    /// `n` generated balls, with queries that are uniform in the unit cube.
    pub(crate) fn generated(layout: Layout, n: usize) -> Self {
        let name = format!("{layout:?}, {D}-D");
        Self { name, balls: layout.balls(n, 1), queries: uniform_points(QUERIES, 2) }
    }

    /// Reads the named files, if `--data` gave a folder. Each query lies 1% of the way from one
    /// random centre to another, so the queries follow the data's distribution.
    pub(crate) fn real(names: &[&str]) -> Vec<Self> {
        let Some(folder) = real::folder() else {
            println!("\n(No --data folder: {} left out.)", names.join(" and "));
            return Vec::new();
        };
        let read = |name: &&str| {
            let balls = real::read::<D>(&folder.join(name));
            let mut rng = rng(2);
            let query = |_| {
                let [from, to] = from_fn(|_| balls[rng.random_range(0..balls.len())].0);
                from_fn(|axis| from[axis] + 0.01 * (to[axis] - from[axis]))
            };
            Self { name: format!("`{name}`"), queries: (0..QUERIES).map(query).collect(), balls }
        };
        names.iter().map(read).collect()
    }

    pub(crate) fn input(&self) -> Vec<Ball<D>> {
        self.balls.iter().map(|&ball| Ball::from(ball)).collect()
    }

    pub(crate) fn input_bytes(&self) -> f64 {
        (8 * (D + 1) * self.balls.len()) as f64
    }

    pub(crate) fn index(&self) -> BallIndex<D> {
        BallIndex::new(&self.input()).unwrap()
    }

    pub(crate) fn centers(&self) -> Vec<[f64; D]> {
        self.balls.iter().map(|ball| ball.0).collect()
    }

    pub(crate) fn is_points(&self) -> bool {
        self.balls.iter().all(|ball| ball.1 == 0.0)
    }
}
