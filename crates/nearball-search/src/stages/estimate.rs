//! The constant-factor estimate, by reduction from balls to centres (Lemma 4.3).
//!
//! Let `x_j` be the distance to the j-th nearest centre, and `r_j`, from `x_j` to `2·x_j`, what the
//! centres report for it, with `r_0 = 0`. Counts at those radii find a rank whose radius is near
//! `d_k`, or else two adjacent ranks with `d_k` in the wide gap between them.

use std::iter::{once, successors};

use nearball_points::{Bracket, Error};
use nearball_range::Ball;

use super::Stages;

/// A count that reaches k at radius `r` shows `d_k ≤ (1 + DELTA)·r`.
const DELTA: f64 = 0.5;
/// The share of `r_j` that a count tries to prove `d_k` to be above. Corollary 4.2 gives a quarter,
/// which leaves room for the count's error.
const NEAR: f64 = 0.125;

/// A rank among the centres, and its radius.
#[derive(Clone, Copy)]
struct Rank {
    rank: usize,
    radius: f64,
}

impl<const D: usize> Stages<'_, D> {
    /// A bracket on the k-th distance with `upper ≤ 12·lower` (Lemma 4.3). On disjoint balls it
    /// asks O(1) questions of the stages, each with a constant δ.
    pub fn estimate(&self, query: &[f64; D], k: usize, work: &mut usize) -> Result<Bracket, Error> {
        self.check_rank(k)?;
        let reaches = |radius, work: &mut usize| {
            self.counter.count_within(query, radius, DELTA, work).map(|count| count >= k)
        };
        // Each rank tried is between these two, whose counts fall short of k and reach it.
        let mut short: Option<Rank> = None;
        let mut enough: Option<Rank> = None;
        // A ball is no further than its centre, so rank k is enough. Among disjoint balls, either
        // rank k − 3^D falls short, or its radius is near `d_k` (Lemma 4.1). Others need more steps.
        let steps = successors(Some(3_usize.saturating_pow(D as u32)), |step| step.checked_mul(2));
        let mut guesses = once(0).chain(steps).map(|step| k.saturating_sub(step));
        loop {
            let rank = match short.zip(enough) {
                None => guesses.next().unwrap_or(0),
                Some((short, enough)) if short.rank + 1 < enough.rank => {
                    short.rank.midpoint(enough.rank)
                }
                Some((short, enough)) => return self.across_gap(query, k, short, enough, work),
            };
            let radius =
                if rank == 0 { 0.0 } else { self.ranks.kth_center(query, rank, work)?.upper };
            if rank < k && !reaches(radius, work)? {
                short = Some(Rank { rank, radius });
            } else if radius == 0.0 || !reaches(NEAR * radius, work)? {
                // Steps A and B.
                let upper = if rank == k { radius } else { (1.0 + DELTA) * radius };
                return Ok(Bracket::new(NEAR * radius, upper));
            } else {
                enough = Some(Rank { rank, radius });
            }
        }
    }

    /// Step C: `d_k` is beyond the radius of one rank, and far short of that of the next.
    ///
    /// The centres up to the first rank are nearer than `d_k`. All others are so far that a ball
    /// around one must be large to come as near as `d_k`. So the large balls give `d_k` exactly.
    fn across_gap(
        &self,
        query: &[f64; D],
        k: usize,
        short: Rank,
        enough: Rank,
        work: &mut usize,
    ) -> Result<Bracket, Error> {
        let upper = (1.0 + DELTA) * NEAR * enough.radius;
        let large = self.large.large_balls_near(query, upper, upper, work)?;
        let mut distances: Vec<_> = large
            .iter()
            .filter(|(_, ball)| Ball::point(ball.center).distance(query) > short.radius)
            .map(|(_, ball)| ball.distance(query))
            .collect();
        distances.sort_unstable_by(f64::total_cmp);
        // There are too few only if a stage has broken its promise.
        let kth = distances.get(k - short.rank - 1);
        Ok(kth.map_or(Bracket::new(0.0, upper), |&kth| Bracket::new(kth, kth)))
    }
}
