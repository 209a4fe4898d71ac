//! Sums over a neighbourhood, by brute force.

use crate::exact_sum;

/// A neighbourhood, as the definition has it.
#[derive(Clone, Copy, Debug)]
pub enum Size {
    /// The nearest k of weight.
    Nearest(f64),
    /// Everything within this distance.
    Radius(f64),
}

/// What each item counts as in the sums of one query.
#[derive(Debug)]
pub struct Shares {
    /// The kernel times the weight and any share of a tie, by id.
    pub by_id: Vec<f64>,
    /// The radius, or the k-th distance.
    pub width: f64,
}

impl Shares {
    /// The shares under the kernel of this name, of items with these `distances` and `weights`.
    pub fn new(distances: &[f64], weights: &[f64], size: Size, kernel: &str) -> Self {
        let weight_of = |is_in: &dyn Fn(f64) -> bool| {
            exact_sum(distances.iter().zip(weights).filter(|(at, _)| is_in(**at)).map(|(_, w)| *w))
        };
        let (width, tied_share) = match size {
            Size::Radius(radius) => (radius, 1.0),
            Size::Nearest(k) => {
                let mut sorted = distances.to_vec();
                sorted.sort_by(f64::total_cmp);
                let kth = sorted[sorted.partition_point(|&end| weight_of(&|at| at <= end) < k)];
                (kth, (k - weight_of(&|at| at < kth)) / weight_of(&|at| at == kth))
            }
        };
        let has_zero = weight_of(&|at| at == 0.0) > 0.0;
        let height = |at: f64| {
            // The second is `1 − u`, with all of its digits.
            let (u, rest) = if at == 0.0 { (0.0, 1.0) } else { (at / width, (width - at) / width) };
            let share = if at == width { tied_share } else { f64::from(at < width) };
            match kernel {
                "gaussian" => (-0.5 * u * u).exp(),
                _ if share == 0.0 => 0.0,
                "flat" => share,
                "epanechnikov" => share * rest * (1.0 + u),
                "quartic" => share * (rest * (1.0 + u)).powi(2),
                "cubic_spline" if u <= 0.5 => share * (1.0 - 6.0 * u * u + 6.0 * u.powi(3)),
                "cubic_spline" => share * 2.0 * rest.powi(3),
                "inverse_square" if has_zero => f64::from(at == 0.0),
                "inverse_square" => share * (width / at).powi(2),
                _ => panic!("no kernel is named {kernel}"),
            }
        };
        let term =
            |(&at, &weight): (&f64, &f64)| if weight == 0.0 { 0.0 } else { weight * height(at) };
        Self { by_id: distances.iter().zip(weights).map(term).collect(), width }
    }

    /// The sum of the shares times `value` of each id.
    pub fn sum(&self, value: impl Fn(usize) -> f64) -> f64 {
        exact_sum(self.by_id.iter().enumerate().map(|(id, share)| share * value(id)))
    }
}
