//! Generators of weights whose sums round badly, and the oracle for weighted queries, which sums
//! exactly.

use crate::{RngExt, rng};

/// The sum of `terms`, right to its last digit or two. It keeps each rounding error as a term.
pub fn exact_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut parts: Vec<f64> = Vec::new();
    for mut term in terms {
        parts.retain_mut(|part| {
            let (large, small) =
                if term.abs() < part.abs() { (*part, term) } else { (term, *part) };
            term = large + small;
            *part = small - (term - large);
            *part != 0.0
        });
        parts.push(term);
    }
    parts.iter().fold(0.0, |sum, part| sum + part)
}

/// A kind of weights.
#[derive(Clone, Copy, Debug)]
pub enum Masses {
    /// From 0 to 3.
    Whole,
    /// All 0.1, whose sums round up or down by their order.
    Tenths,
    /// Nine in ten are 0.
    Sparse,
    /// One of 10²⁰ among ones.
    Giant,
    /// Spread evenly over 30 orders of magnitude.
    Wide,
    /// From a Pareto distribution with no finite mean.
    HeavyTailed,
}

impl Masses {
    /// Every kind.
    pub const ALL: [Self; 6] =
        [Self::Whole, Self::Tenths, Self::Sparse, Self::Giant, Self::Wide, Self::HeavyTailed];

    /// `n` weights. The first two are above 0, so some weight remains if any one ball is left out.
    pub fn weights(self, n: usize, seed: u64) -> Vec<f64> {
        let rng = &mut rng(seed);
        let mut weight = |id: usize| match (self, 1.0 - rng.random::<f64>()) {
            (Self::Whole, _) => f64::from(rng.random_range(u8::from(id < 2)..4)),
            (Self::Tenths, _) => 0.1,
            (Self::Sparse, share) if id < 2 || share < 0.1 => share,
            (Self::Sparse, _) => 0.0,
            (Self::Giant, _) if id == 0 => 1e20,
            (Self::Giant, _) => 1.0,
            (Self::Wide, share) => 10_f64.powf(30.0 * share - 15.0),
            (Self::HeavyTailed, share) => 1.0 / share,
        };
        (0..n).map(&mut weight).collect()
    }
}

/// Distances from one query with their weights, nearest first. No weight is 0 or negative.
pub struct Weighed(Vec<(f64, f64)>);

impl Weighed {
    /// Takes a distance and a weight for each ball, and keeps the balls whose weight is above 0.
    pub fn new(distances: &[f64], weights: &[f64]) -> Self {
        let all = distances.iter().copied().zip(weights.iter().copied());
        let mut items: Vec<_> = all.filter(|&(_, weight)| weight > 0.0).collect();
        items.sort_by_key(|(distance, _)| distance.to_bits());
        Self(items)
    }

    /// The weight within `radius`.
    pub fn within(&self, radius: f64) -> f64 {
        self.weight_of_nearest(self.0.partition_point(|&(distance, _)| distance <= radius))
    }

    /// The distance at which the weights add up to `k`; the greatest distance if they never do.
    pub fn kth(&self, k: f64) -> f64 {
        self.0[self.position_reaching(k)].0
    }

    /// The weighted power mean of the distances to the nearest balls whose weights add up to `k`.
    /// The last ball counts in part. If the total weight is below `k`, all balls count.
    pub fn mean(&self, k: f64, power: f64) -> f64 {
        let last = self.position_reaching(k);
        let (whole, unit) = (&self.0[..last], self.0[last].0.max(f64::MIN_POSITIVE));
        let rest = exact_sum(whole.iter().map(|(_, weight)| -weight).chain([k]));
        let items =
            whole.iter().copied().chain([(self.0[last].0, rest.clamp(0.0, self.0[last].1))]);
        let sum = exact_sum(items.map(|(distance, weight)| weight * (distance / unit).powf(power)));
        unit * (sum / k.min(self.weight_of_nearest(self.0.len()))).powf(1.0 / power)
    }

    /// The total weight of the `len` nearest balls.
    fn weight_of_nearest(&self, len: usize) -> f64 {
        exact_sum(self.0[..len].iter().map(|&(_, weight)| weight))
    }

    /// The position of the ball at which the weights add up to `k`, or of the last ball if they
    /// never do.
    fn position_reaching(&self, k: f64) -> usize {
        let lens: Vec<_> = (1..self.0.len()).collect();
        lens.partition_point(|&len| self.weight_of_nearest(len) < k)
    }
}
