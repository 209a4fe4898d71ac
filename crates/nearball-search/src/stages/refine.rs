//! The refinement of a constant-factor bracket on `d_k` to an answer within 1 ± ε (Lemma 4.4).
//!
//! The balls near the query are kept in *groups*, each with an interval that holds its distances. A
//! large ball is a group of its own, and small balls are grouped by the cells of their centres. The
//! k-th smallest lower end and the k-th smallest upper end, with each group weighted by its number
//! of balls, bracket `d_k`.
//!
//! Each round divides the cells whose intervals meet the bracket, until those intervals are at most
//! half as wide as the bracket. That halves the bracket. The rounds end with a *witness*: a ball
//! whose distance is within 1 ± ε of every value in the bracket.

use nearball_points::memory;
use nearball_points::{Bracket, CenterCell, Error, Hit};

use super::Stages;

/// One or more balls, with bounds on their distances from the query.
#[derive(Clone, Copy)]
struct Group<const D: usize> {
    /// Holds the distance of each ball of the group. For a single ball, both ends are equal.
    distances: Bracket,
    balls: Balls<D>,
}

/// The members of a [`Group`].
#[derive(Clone, Copy)]
enum Balls<const D: usize> {
    /// One ball whose radius is above the search's `max_distance`.
    Large { id: usize },
    /// The balls of a cell, none of which is large.
    Small(CenterCell<D>),
}

impl<const D: usize> Group<D> {
    fn count(&self) -> usize {
        match self.balls {
            Balls::Large { .. } => 1,
            Balls::Small(cell) => cell.count,
        }
    }
}

impl<const D: usize> Stages<'_, D> {
    /// A ball whose distance is within `1 ± eps` of the k-th smallest, from a bracket on that
    /// distance (Lemma 4.4). `eps` is above 0 and below 1.
    ///
    /// The work is O(log n + 1/ε^D) if `start.upper` is at least the k-th distance, and within a
    /// constant factor of it. Any other bracket costs time, and the answer is still right.
    ///
    /// # Errors
    ///
    /// - [`Error::Exact`] if `eps` is 0, and [`Error::Epsilon`] if it is otherwise out of range.
    /// - [`Error::Bracket`] unless `start` has finite ends with `lower ≤ upper`.
    /// - [`Error::Stages`] if the stages contradict each other, so that no ball can be proved.
    /// - [`Error::Memory`] if the search does not fit.
    /// - [`Error::Rank`] and the errors of the stages, as for [`estimate`](Self::estimate).
    pub fn refine(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        start: Bracket,
        work: &mut usize,
    ) -> Result<Hit, Error> {
        self.check_rank(k)?;
        if !(0.0 < eps && eps < 1.0) {
            return Err(if eps == 0.0 { Error::Exact("eps") } else { Error::Epsilon(eps) });
        }
        if !(start.lower <= start.upper && start.lower.is_finite() && start.upper.is_finite()) {
            return Err(Error::Bracket(start.lower, start.upper));
        }
        // If the given bracket turns out too low, a second search has no limit on the distance.
        for max_distance in [start.upper.max(0.0), f64::MAX] {
            if let Some(hit) = self.refine_within(query, k, eps, max_distance, work)? {
                return Ok(hit);
            }
        }
        Err(Error::Stages)
    }

    /// Searches among the balls within `max_distance`. Gives no answer if `d_k` turns out to be
    /// further.
    fn refine_within(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        max_distance: f64,
        work: &mut usize,
    ) -> Result<Option<Hit>, Error> {
        let large =
            self.large.large_balls_near(query, max_distance, max_distance.next_up(), work)?;
        let mut groups = memory::try_with_capacity(large.len())?;
        groups.extend(large.into_iter().map(|(id, ball)| {
            let distance = ball.distance(query);
            Group { distances: Bracket::new(distance, distance), balls: Balls::Large { id } }
        }));
        // A small ball within `max_distance` has its centre within twice that distance.
        let mut cells =
            self.cells.cells_near(query, (2.0 * max_distance).next_up().min(f64::MAX), work)?;
        let mut kth = Bracket::new(0.0, max_distance);
        // A cell whose interval meets `kth` is divided if that interval is wider than this.
        let mut max_width = f64::MAX;
        // This is k, less the number of balls that were dropped for being nearer than `kth`.
        let mut rank = k;
        loop {
            let mut growth = Ok(());
            self.cells.descend(cells, work, &mut |cell| {
                let distances = cell.distances(query);
                if distances.lower > kth.upper || growth.is_err() {
                    return false;
                }
                let is_wide = distances.upper >= kth.lower && width(distances) > max_width;
                // A cell with a large ball is divided until that ball is alone. `descend` then
                // drops the ball, which is already a group if it is near enough.
                if is_wide || cell.max_radius > max_distance {
                    return true;
                }
                if groups.len() == groups.capacity() {
                    growth = memory::try_reserve(&mut groups, 1);
                }
                if growth.is_ok() {
                    groups.push(Group { distances, balls: Balls::Small(*cell) });
                }
                false
            });
            growth?;
            *work += groups.len();
            let Some(lower) = weighted_select(&mut groups, rank, |distances| distances.lower)
            else {
                return Ok(None);
            };
            let upper =
                weighted_select(&mut groups, rank, |distances| distances.upper).unwrap_or(f64::MAX);
            if let Some(hit) = self.witness(query, eps, Bracket::new(lower, upper), &groups) {
                return Ok(Some(hit));
            }
            if max_width == 0.0 {
                return Ok(None);
            }
            kth = Bracket::new(lower, upper.min(max_distance));
            // Once no interval that meets the bracket is wider than `eps * lower`, one of those
            // groups holds a witness.
            max_width = 0.5 * (upper - lower).max(eps * lower).min(max_width);
            // Drops the groups outside the bracket, and takes out the cells to divide next.
            cells = memory::try_with_capacity(groups.len())?;
            groups.retain(|group| match group.balls {
                _ if group.distances.lower > kth.upper => false,
                _ if group.distances.upper < kth.lower => {
                    rank = rank.saturating_sub(group.count());
                    false
                }
                Balls::Small(cell) if width(group.distances) > max_width => {
                    cells.push(cell);
                    false
                }
                _ => true,
            });
        }
    }

    /// A ball whose distance is within `1 ± eps` of every value in `kth`. Only one ball is tried,
    /// from the group whose interval sticks out least beyond the valid distances.
    fn witness(
        &self,
        query: &[f64; D],
        eps: f64,
        kth: Bracket,
        groups: &[Group<D>],
    ) -> Option<Hit> {
        let valid = (1.0 - eps) * kth.upper..=(1.0 + eps) * kth.lower;
        if valid.is_empty() {
            return None;
        }
        let overhang = |group: &Group<D>| {
            (valid.start() - group.distances.lower).max(group.distances.upper - valid.end())
        };
        let best = groups.iter().min_by(|a, b| overhang(a).total_cmp(&overhang(b)))?;
        let (id, distance) = match best.balls {
            Balls::Large { id } => (id, best.distances.lower),
            Balls::Small(cell) => {
                let (id, single) = self.cells.member(&cell)?;
                (id, single.distances(query).lower)
            }
        };
        valid.contains(&distance).then(|| Hit::new(id, distance, kth))
    }
}

fn width(distances: Bracket) -> f64 {
    distances.upper - distances.lower
}

/// Weighted selection, in linear time. With the groups ordered by the chosen `end` of their
/// intervals, gives the end at which their counts first add up to `rank`; none if they hold fewer
/// balls.
fn weighted_select<const D: usize>(
    mut groups: &mut [Group<D>],
    mut rank: usize,
    end: fn(&Bracket) -> f64,
) -> Option<f64> {
    while !groups.is_empty() {
        let (before, median, after) = groups
            .select_nth_unstable_by_key(groups.len() / 2, |group| end(&group.distances).to_bits());
        let nearer: usize = before.iter().map(Group::count).sum();
        if rank <= nearer {
            groups = before;
        } else if rank <= nearer + median.count() {
            return Some(end(&median.distances));
        } else {
            rank -= nearer + median.count();
            groups = after;
        }
    }
    None
}
