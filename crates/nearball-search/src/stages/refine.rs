//! From a constant factor to 1 ± ε (Lemma 4.4).
//!
//! The large balls are listed, and the small ones are weights in the cells of their centres. Two
//! weighted selections bracket `d_k`. Each round divides only the cells that straddle the bracket,
//! until they are half as wide as it, and so halves it.

use nearball_points::{Bracket, CenterCell, Error, Hit};

use super::Stages;

/// Balls whose distances lie in one interval.
#[derive(Clone, Copy)]
struct Weight<const D: usize> {
    distances: Bracket,
    balls: Balls<D>,
}

#[derive(Clone, Copy)]
enum Balls<const D: usize> {
    Large { id: usize },
    Small(CenterCell<D>),
}

impl<const D: usize> Weight<D> {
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
        if !(0.0 <= start.lower && start.lower <= start.upper && start.upper.is_finite()) {
            return Err(Error::Bracket(start.lower, start.upper));
        }
        for reach in [start.upper, f64::MAX] {
            if let Some(hit) = self.refine_within(query, k, eps, reach, work)? {
                return Ok(hit);
            }
        }
        Err(Error::Stages)
    }

    /// The answer, unless it turns out that `d_k` is beyond `reach`.
    fn refine_within(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        reach: f64,
        work: &mut usize,
    ) -> Result<Option<Hit>, Error> {
        let large = self.large.large_balls_near(query, reach, reach.next_up(), work)?;
        let mut weights: Vec<_> = large
            .into_iter()
            .map(|(id, ball)| (id, ball.distance(query)))
            .map(|(id, at)| Weight { distances: Bracket::new(at, at), balls: Balls::Large { id } })
            .collect();
        // The centre of a small ball within reach is within twice that.
        let mut cells =
            self.cells.cells_near(query, (2.0 * reach).next_up().min(f64::MAX), work)?;
        let mut kth = Bracket::new(0.0, reach);
        let mut max_width = f64::MAX;
        // The rank of the k-th ball among those that are not known to be nearer than `kth`.
        let mut rank = k;
        loop {
            self.cells.descend(cells, work, &mut |cell| {
                let distances = cell.distances(query);
                if distances.lower > kth.upper {
                    return false;
                }
                let is_wide = distances.upper >= kth.lower && width(distances) > max_width;
                if is_wide || cell.max_radius > reach {
                    return true;
                }
                weights.push(Weight { distances, balls: Balls::Small(*cell) });
                false
            });
            *work += weights.len();
            let Some(lower) = select(&mut weights, rank, |distances| distances.lower) else {
                return Ok(None);
            };
            let upper = select(&mut weights, rank, |distances| distances.upper).unwrap_or(f64::MAX);
            if let Some(hit) = self.witness(query, eps, Bracket::new(lower, upper), &weights) {
                return Ok(Some(hit));
            }
            if max_width == 0.0 {
                return Ok(None);
            }
            kth = Bracket::new(lower, upper.min(reach));
            // Once no cell in the bracket is wider than `eps * lower`, one of them is a witness.
            max_width = 0.5 * (upper - lower).max(eps * lower).min(max_width);
            cells = Vec::new();
            weights.retain(|weight| match weight.balls {
                _ if weight.distances.lower > kth.upper => false,
                _ if weight.distances.upper < kth.lower => {
                    rank = rank.saturating_sub(weight.count());
                    false
                }
                Balls::Small(cell) if width(weight.distances) > max_width => {
                    cells.push(cell);
                    false
                }
                _ => true,
            });
        }
    }

    /// A ball that `kth` proves valid, if the weight that is most likely to have one does.
    fn witness(
        &self,
        query: &[f64; D],
        eps: f64,
        kth: Bracket,
        weights: &[Weight<D>],
    ) -> Option<Hit> {
        let valid = (1.0 - eps) * kth.upper..=(1.0 + eps) * kth.lower;
        if valid.is_empty() {
            return None;
        }
        let excess = |weight: &Weight<D>| {
            (valid.start() - weight.distances.lower).max(weight.distances.upper - valid.end())
        };
        let best = weights.iter().min_by(|a, b| excess(a).total_cmp(&excess(b)))?;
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

/// The least `end` at which the weights add up to `rank`, in linear time; none if they never do.
fn select<const D: usize>(
    mut weights: &mut [Weight<D>],
    mut rank: usize,
    end: fn(&Bracket) -> f64,
) -> Option<f64> {
    while !weights.is_empty() {
        let (before, median, after) = weights
            .select_nth_unstable_by_key(weights.len() / 2, |weight| {
                end(&weight.distances).to_bits()
            });
        let nearer: usize = before.iter().map(Weight::count).sum();
        if rank <= nearer {
            weights = before;
        } else if rank <= nearer + median.count() {
            return Some(end(&median.distances));
        } else {
            rank -= nearer + median.count();
            weights = after;
        }
    }
    None
}
