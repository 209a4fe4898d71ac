//! The brute-force oracle, which measures the distance to every ball, and the assertions that hold
//! an index's answers to its promises.

use crate::{Gaps, RawBall};

/// The distance from `query` to `ball`, as the libraries promise to compute it.
pub fn distance<const D: usize>(query: &[f64; D], ball: &RawBall<D>) -> f64 {
    Oracle::new(&[]).distance(query, ball)
}

/// The angle in degrees between two places, each a longitude and a latitude, by Vincenty's formula.
pub fn arc(a: &[f64; 2], b: &[f64; 2]) -> f64 {
    let [(sin_a, cos_a), (sin_b, cos_b), (sin_lon, cos_lon)] =
        [a[1], b[1], (b[0] - a[0]) % 360.0].map(|degrees| degrees.to_radians().sin_cos());
    let across = (cos_b * sin_lon).hypot(cos_a * sin_b - sin_a * cos_b * cos_lon);
    across.atan2(sin_a * sin_b + cos_a * cos_b * cos_lon).to_degrees()
}

/// How the offsets along the axes make a distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Norm {
    /// The root of the sum of squares.
    Euclidean,
    /// The sum.
    Manhattan,
    /// The greatest.
    Chebyshev,
}

/// A set of balls, in open space or in a periodic box.
pub struct Oracle<'a, const D: usize> {
    balls: &'a [RawBall<D>],
    periods: [Option<f64>; D],
    norm: Norm,
}

impl<'a, const D: usize> Oracle<'a, D> {
    /// The balls in open space.
    pub fn new(balls: &'a [RawBall<D>]) -> Self {
        Self::periodic(balls, [None; D])
    }

    /// The balls in a box that repeats along the axes that have a period.
    pub fn periodic(balls: &'a [RawBall<D>], periods: [Option<f64>; D]) -> Self {
        Self { balls, periods, norm: Norm::Euclidean }
    }

    /// The same balls under another norm.
    pub fn with_norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }

    fn distance(&self, query: &[f64; D], (center, radius): &RawBall<D>) -> f64 {
        let mut sum = 0.0_f64;
        for axis in 0..D {
            let offset = match self.periods[axis] {
                None => query[axis] - center[axis],
                Some(period) => {
                    let wrap = |x: f64| x.rem_euclid(period) % period;
                    let direct = (wrap(query[axis]) - wrap(center[axis])).abs();
                    direct.min(period - direct)
                }
            };
            sum = match self.norm {
                Norm::Euclidean => sum + offset * offset,
                Norm::Manhattan => sum + offset.abs(),
                Norm::Chebyshev => sum.max(offset.abs()),
            };
        }
        (if self.norm == Norm::Euclidean { sum.sqrt() } else { sum } - radius).max(0.0)
    }

    /// The distances of all balls from `query`.
    pub fn rank(&self, query: &[f64; D]) -> Ranking {
        Ranking::new(self.balls.iter().map(|ball| self.distance(query, ball)).collect(), query)
    }

    /// The gaps from each of these balls to each of `others`. With no `others`, the gaps among
    /// these balls.
    pub fn gaps(&self, others: Option<&[RawBall<D>]>) -> Gaps {
        let row = |(center, radius): &RawBall<D>| {
            let others = others.unwrap_or(self.balls).iter();
            others.map(|other| self.distance(center, &(other.0, radius + other.1))).collect()
        };
        Gaps { rows: self.balls.iter().map(row).collect(), is_single: others.is_none() }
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
    /// The ranking of these distances from `query`.
    pub fn new(by_id: Vec<f64>, query: &[f64]) -> Self {
        let mut sorted: Vec<_> =
            by_id.iter().copied().filter(|distance| !distance.is_nan()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        Self { by_id, sorted, query: query.to_vec() }
    }

    /// This ranking without ball `id`. That ball's distance becomes NaN, so an answer that names it
    /// fails.
    pub fn without(mut self, id: usize) -> Self {
        self.by_id[id] = f64::NAN;
        Self::new(self.by_id, &self.query)
    }

    /// The power mean of the `k` smallest distances, by pairwise summation. If `k` is not whole,
    /// the last distance counts in part.
    pub fn mean(&self, k: f64, power: f64) -> f64 {
        fn sum(terms: &[f64]) -> f64 {
            let (low, high) = terms.split_at(terms.len() / 2);
            if let [one] = terms { *one } else { sum(low) + sum(high) }
        }
        let nearest = &self.sorted[..k.ceil() as usize];
        let unit = nearest[nearest.len() - 1].max(f64::MIN_POSITIVE);
        let term =
            |(i, distance): (usize, &f64)| (k - i as f64).min(1.0) * (distance / unit).powf(power);
        unit * (sum(&nearest.iter().enumerate().map(term).collect::<Vec<_>>()) / k)
            .powf(1.0 / power)
    }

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

    /// Asserts the promise of a query for the k-th distance alone.
    #[track_caller]
    pub fn assert_distance(&self, k: usize, eps: f64, answer: f64) {
        let (kth, query) = (self.kth(k), &self.query);
        let is_valid = (1.0 - eps) * kth <= answer && answer <= (1.0 + eps) * kth;
        assert!(is_valid, "{answer:e} for d_k = {kth:e}, k = {k}, eps = {eps}, {query:?}");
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
        let list: Vec<(f64, usize)> =
            list.into_iter().map(|(id, distance)| (distance, id)).collect();
        let distances: Vec<f64> = list.iter().map(|entry| entry.0).collect();
        assert_eq!(distances, self.sorted[..length], "{:?}", self.query);
        assert!(list.iter().all(|&(distance, id)| self.by_id[id] == distance));
        assert!(list.is_sorted_by(|a, b| a < b));
    }
}
