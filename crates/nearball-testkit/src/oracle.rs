//! Answers by measuring every ball.

use crate::RawBall;

/// The distance from `query` to `ball`, as the libraries promise to compute it.
pub fn distance<const D: usize>(query: &[f64; D], ball: &RawBall<D>) -> f64 {
    Oracle::new(&[]).distance(query, ball)
}

/// A set of balls, in open space or in a periodic box.
pub struct Oracle<'a, const D: usize> {
    balls: &'a [RawBall<D>],
    periods: [Option<f64>; D],
}

impl<'a, const D: usize> Oracle<'a, D> {
    /// The balls in open space.
    pub fn new(balls: &'a [RawBall<D>]) -> Self {
        Self::periodic(balls, [None; D])
    }

    /// The balls in a box that repeats along the axes that have a period.
    pub fn periodic(balls: &'a [RawBall<D>], periods: [Option<f64>; D]) -> Self {
        Self { balls, periods }
    }

    fn distance(&self, query: &[f64; D], (center, radius): &RawBall<D>) -> f64 {
        let mut sum = 0.0;
        for axis in 0..D {
            let offset = match self.periods[axis] {
                None => query[axis] - center[axis],
                Some(period) => {
                    let wrap = |x: f64| x.rem_euclid(period) % period;
                    let direct = (wrap(query[axis]) - wrap(center[axis])).abs();
                    direct.min(period - direct)
                }
            };
            sum += offset * offset;
        }
        (sum.sqrt() - radius).max(0.0)
    }

    /// The distances of all balls from `query`.
    pub fn rank(&self, query: &[f64; D]) -> Ranking {
        let by_id: Vec<f64> = self.balls.iter().map(|ball| self.distance(query, ball)).collect();
        let mut sorted = by_id.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        Ranking { by_id, sorted, query: query.to_vec() }
    }

    /// Whether two balls share more than a point of their surfaces, or have one centre.
    pub fn overlap(&self, a: usize, b: usize) -> bool {
        let (a, b) = (self.balls[a], self.balls[b]);
        let apart = self.distance(&a.0, &(b.0, 0.0));
        apart == 0.0 || apart < a.1 + b.1
    }

    /// Whether no two balls overlap.
    pub fn is_disjoint(&self) -> bool {
        (0..self.balls.len()).all(|a| (0..a).all(|b| !self.overlap(a, b)))
    }
}

/// Every ball's distance from one query.
pub struct Ranking {
    /// In input order.
    pub by_id: Vec<f64>,
    /// Nearest first.
    pub sorted: Vec<f64>,
    query: Vec<f64>,
}

impl Ranking {
    /// The k-th smallest distance, counted from 1.
    pub fn kth(&self, k: usize) -> f64 {
        self.sorted[k - 1]
    }

    /// The number of balls within `radius`.
    pub fn count(&self, radius: f64) -> usize {
        self.sorted.partition_point(|&distance| distance <= radius)
    }

    /// Asserts every promise of a k-th query for the answer `(id, distance, lower, upper)`.
    #[track_caller]
    pub fn assert_kth(&self, k: usize, eps: f64, answer: (usize, f64, f64, f64)) {
        let (id, distance, lower, upper) = answer;
        let kth = self.kth(k);
        let promises = [
            ("the ball's own distance", distance.to_bits() == self.by_id[id].to_bits()),
            ("1 ± eps", (1.0 - eps) * kth <= distance && distance <= (1.0 + eps) * kth),
            ("the bracket", lower <= kth && kth <= upper),
            ("a tight lower end", lower >= distance / (1.0 + eps) * (1.0 - 1e-14)),
            ("a tight upper end", upper <= distance / (1.0 - eps) * (1.0 + 1e-14)),
        ];
        for (promise, kept) in promises {
            let query = &self.query;
            assert!(kept, "{promise}: {answer:?}, d_k = {kth:e}, k = {k}, eps = {eps}, {query:?}");
        }
    }

    /// Asserts the promise of a count.
    #[track_caller]
    pub fn assert_count(&self, radius: f64, delta: f64, answer: usize) {
        let valid = self.count(radius)..=self.count((1.0 + delta) * radius);
        assert!(
            valid.contains(&answer),
            "{answer} is outside {valid:?}: radius {radius:e}, delta {delta}, {:?}",
            self.query
        );
    }

    /// Asserts that `list` holds `length` distinct nearest balls, ordered by distance, then id.
    #[track_caller]
    pub fn assert_list(&self, length: usize, list: impl IntoIterator<Item = (usize, f64)>) {
        let list: Vec<(f64, usize)> = list.into_iter().map(|(id, far)| (far, id)).collect();
        let distances: Vec<f64> = list.iter().map(|entry| entry.0).collect();
        assert_eq!(distances, self.sorted[..length], "{:?}", self.query);
        assert!(list.iter().all(|&(distance, id)| self.by_id[id] == distance));
        assert!(list.is_sorted_by(|a, b| a < b));
    }
}
