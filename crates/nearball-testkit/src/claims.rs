//! The sweeps behind the paper's claims on size and on work, for any construction or query that counts its own.
//!
//! A sweep gives [`Curve`]s, which print as rows of CSV. `cargo xtask claims` draws them. The sweeps are short, unless the
//! program has the argument `--full`.

use std::fmt;

use crate::{Layout, RawBall, Spread, uniform_points};

/// The panels of the picture, in order. Each is named by what it measures and what it varies.
pub const PANELS: [(&str, &str); 5] =
    [("cells", "n/k"), ("cells", "1/ε"), ("cells", "1/width"), ("steps", "n"), ("steps", "1/ε")];

/// One line in a panel.
#[derive(Clone, Debug)]
pub struct Curve {
    /// A position in [`PANELS`].
    pub panel: usize,
    /// What was measured. It has no comma.
    pub label: String,
    /// The pairs of a setting and a count.
    pub points: Vec<(f64, f64)>,
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { label, points, .. }, (measured, varied)) = (self, PANELS[self.panel]);
        points.iter().try_for_each(|(x, y)| writeln!(f, "{measured},{varied},{label},{x:e},{y:.0}"))
    }
}

/// Gives the number of cells for some disjoint discs, a k and an ε.
pub type Size<'a> = &'a dyn Fn(&[RawBall<2>], usize, f64) -> usize;
/// Gives the steps that all of the queries take among some disjoint discs, for a k and an ε.
pub type Work<'a> = &'a dyn Fn(&[RawBall<2>], &[[f64; 2]], usize, f64) -> usize;

/// The number of queries over which the work is averaged.
const QUERIES: usize = 50;

/// The curves of size against n/k, against ε and against the spread. Theorem 6.7 gives `O((n/k) · ε⁻² · log(1/ε))`.
pub fn size_curves(label: &str, cells: Size<'_>) -> [Curve; 3] {
    let k = if is_full() { 1000 } else { 50 };
    let grains = |groups: f64| Layout::Grains.balls::<2>(groups as usize * k, 1);
    let beside_balls = |shrinking: f64| Spread::BesideBalls.balls::<2>(k, 1.0 / shrinking, 1);
    [
        curve(0, label, &[10.0, 30.0, 100.0, 300.0, 1e3, 3e3], &|groups| {
            cells(&grains(groups), k, 0.25)
        }),
        curve(1, label, &[2.0, 4.0, 8.0, 16.0, 32.0], &|inverse| {
            cells(&grains(30.0), k, 1.0 / inverse)
        }),
        curve(2, label, &[1e2, 1e4, 1e6, 1e8, 1e10, 1e12], &|shrinking| {
            cells(&beside_balls(shrinking), k, 0.25)
        }),
    ]
}

/// The curves of a query's work against n and against ε, at k = n/10. Theorem 4.5 gives `O(log n + ε⁻²)`.
pub fn work_curves(label: &str, steps: Work<'_>) -> [Curve; 2] {
    let mean_steps = |n: usize, eps: f64| {
        steps(&Layout::Grains.balls(n, 1), &uniform_points(QUERIES, 2), n / 10, eps) / QUERIES
    };
    let n = if is_full() { 1_000_000 } else { 1000 };
    [
        curve(3, label, &[1e3, 1e4, 1e5, 1e6, 4e6], &|n| mean_steps(n as usize, 0.25)),
        curve(4, label, &[2.0, 4.0, 8.0, 16.0, 32.0, 64.0], &|inverse| {
            mean_steps(n, 1.0 / inverse)
        }),
    ]
}

fn is_full() -> bool {
    std::env::args().any(|argument| argument == "--full")
}

fn curve(panel: usize, label: &str, settings: &[f64], count: &dyn Fn(f64) -> usize) -> Curve {
    let settings = if is_full() { settings } else { &settings[..2] };
    Curve {
        panel,
        label: label.into(),
        points: settings.iter().map(|&x| (x, count(x) as f64)).collect(),
    }
}
