//! The constant-factor estimate, by reduction from balls to centres (Lemma 4.3).
//!
//! Let `x_j` be the distance to the j-th nearest centre. The *radius of rank j*, `r_j`, is the
//! upper bound that the `ranks` stage gives for `x_j`, so `x_j ≤ r_j ≤ 2·x_j`. Let `r_0 = 0`.
//!
//! The estimate searches over the ranks, and counts the balls within each radius that it tries. It
//! finds either a rank whose radius is within a constant factor of `d_k`, or two adjacent ranks
//! with `d_k` in a wide gap between their radii.

use std::iter::{once, successors};

use nearball_points::memory;
use nearball_points::{Bracket, Error};
use nearball_range::Ball;

use super::Stages;

/// The tolerance of every count here. A count that reaches k at radius `r` proves
/// `d_k ≤ (1 + DELTA)·r`. A smaller value would tighten the bracket and make each count dearer.
const DELTA: f64 = 0.5;
/// A rank is accepted if a count proves `d_k > LOWER_SHARE·r_j`. Corollary 4.2 gives a quarter for
/// exact counts, and half of that leaves room for `DELTA`. The two constants fix the ratio that
/// `estimate` promises: `(1 + DELTA) / LOWER_SHARE = 12`.
const LOWER_SHARE: f64 = 0.125;

/// A rank `j` among the centres, and its radius `r_j`.
#[derive(Clone, Copy)]
struct Rank {
    rank: usize,
    radius: f64,
}

impl<const D: usize> Stages<'_, D> {
    /// A bracket on the k-th distance with `upper ≤ 12·lower` (Lemma 4.3). On disjoint balls it
    /// asks O(1) questions of the stages, each with a constant δ.
    ///
    /// # Errors
    ///
    /// [`Error::Rank`] unless `k` is from 1 to the number of balls, and any error of a stage. The
    /// built-in stages give [`Error::Coordinate`] for a bad query, [`Error::Periodic`] and
    /// [`Error::Memory`].
    pub fn estimate(&self, query: &[f64; D], k: usize, work: &mut usize) -> Result<Bracket, Error> {
        self.check_rank(k)?;
        let reaches_k = |radius, work: &mut usize| {
            self.counter.count_within(query, radius, DELTA, work).map(|count| count >= k)
        };
        // The highest rank whose count fell short of k, and the lowest whose radius proved far too
        // large. Once both are known, the search bisects between them.
        let mut too_near: Option<Rank> = None;
        let mut too_far: Option<Rank> = None;
        // A ball is no further than its centre, so `d_k ≤ r_k`, and the search starts at rank k.
        // Among disjoint balls, rank k − 3^D either falls short or has a radius near `d_k`
        // (Lemma 4.1). Overlapping balls may need a lower rank, so the step down from k keeps
        // doubling.
        let steps = successors(Some(3_usize.saturating_pow(D as u32)), |step| step.checked_mul(2));
        let mut guesses = once(0).chain(steps).map(|step| k.saturating_sub(step));
        loop {
            let rank = match too_near.zip(too_far) {
                None => guesses.next().unwrap_or(0),
                Some((too_near, too_far)) if too_near.rank + 1 < too_far.rank => {
                    too_near.rank.midpoint(too_far.rank)
                }
                Some((too_near, too_far)) => {
                    return self.across_gap(query, k, too_near, too_far, work);
                }
            };
            let radius =
                if rank == 0 { 0.0 } else { self.ranks.kth_center(query, rank, work)?.upper };
            if rank < k && !reaches_k(radius, work)? {
                too_near = Some(Rank { rank, radius });
            } else if radius == 0.0 || !reaches_k(LOWER_SHARE * radius, work)? {
                // The radius is within a constant factor of `d_k` (the lemma's steps A and B).
                let upper = if rank == k { radius } else { (1.0 + DELTA) * radius };
                return Ok(Bracket::new(LOWER_SHARE * radius, upper));
            } else {
                too_far = Some(Rank { rank, radius });
            }
        }
    }

    /// The lemma's step C, for adjacent ranks: `d_k` is beyond the radius of `too_near`, and far
    /// short of the radius of `too_far`.
    ///
    /// The centres up to rank `too_near` are nearer than `d_k`. Every other centre is so far away
    /// that its ball must be large to come within `d_k`. So the list of large balls gives `d_k`
    /// exactly.
    fn across_gap(
        &self,
        query: &[f64; D],
        k: usize,
        too_near: Rank,
        too_far: Rank,
        work: &mut usize,
    ) -> Result<Bracket, Error> {
        let upper = (1.0 + DELTA) * LOWER_SHARE * too_far.radius;
        let large = self.large.large_balls_near(query, upper, upper, work)?;
        let beyond_gap = large
            .iter()
            .filter(|(_, ball)| Ball::point(ball.center).distance(query) > too_near.radius);
        let mut distances = memory::try_with_capacity(large.len())?;
        distances.extend(beyond_gap.map(|(_, ball)| ball.distance(query)));
        distances.sort_unstable_by(f64::total_cmp);
        // The list of distances is too short only if a stage has broken its promise.
        let kth = distances.get(k - too_near.rank - 1);
        Ok(kth.map_or(Bracket::new(0.0, upper), |&kth| Bracket::new(kth, kth)))
    }
}
