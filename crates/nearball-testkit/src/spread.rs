//! Families of disjoint balls whose spread can grow while nothing else changes. The *spread* is the ratio of the greatest
//! distance in a set to the least.

use std::array::from_fn;

use crate::{Layout, RawBall, uniform_points};

/// A family whose small parts have a width that the caller chooses, in a whole of size about 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    /// Clumps of `k − 1` points, each just beside a large ball. Only with that ball does a clump hold k.
    BesideBalls,
    /// A clump within a wider one, within a set of size 1. Each has over k points, and a few strays lie between them.
    Nested,
    /// A gasket of size 1 with small copies of itself, one of which nearly touches its largest ball.
    Gaskets,
}

impl Spread {
    /// Every family.
    pub const ALL: [Self; 3] = [Self::BesideBalls, Self::Nested, Self::Gaskets];

    /// A few times `k` balls, whose smallest parts have this `width`. It must be at most 0.01.
    pub fn balls<const D: usize>(self, k: usize, width: f64, seed: u64) -> Vec<RawBall<D>> {
        let along = |x: f64| -> [f64; D] { from_fn(|axis| if axis == 0 { x } else { 0.0 }) };
        let placed = |balls: &[RawBall<D>], corner: [f64; D], scale: f64| -> Vec<RawBall<D>> {
            let place = |(center, radius): &RawBall<D>| {
                (from_fn(|i| corner[i] + scale * center[i]), scale * radius)
            };
            balls.iter().map(place).collect()
        };
        let points = |n: usize| -> Vec<RawBall<D>> {
            uniform_points(n, seed).into_iter().map(|at| (at, 0.0)).collect()
        };
        match self {
            Self::BesideBalls => {
                let group = |x: f64| {
                    [placed(&points(k - 1), along(x + width), width), vec![(along(x - 0.1), 0.1)]]
                };
                [0.0, 0.3, 0.7].map(group).concat().concat()
            }
            Self::Nested => {
                // The levels are as far apart as the gaps of the other families, and lie near 0, where `f64` resolves them.
                let (clump, strays) = (points(k + k / 3), points(k / 8));
                let level = |scale: f64| {
                    [placed(&clump, [scale; D], scale), placed(&strays, [-3.0 * scale; D], scale)]
                };
                [1.0, width, width * width].map(level).concat().concat()
            }
            Self::Gaskets => {
                let gasket = Layout::Apollonian.balls::<D>(k + k / 2, seed);
                let (center, radius) =
                    gasket.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).expect("a ball");
                let mut beside = center;
                beside[0] += radius + width / 16.0;
                [placed(&gasket, beside, width / 16.0), placed(&gasket, along(-0.3), width), gasket]
                    .concat()
            }
        }
    }
}
