//! The pairs and the lifted diagram against brute force.

mod diagram;
mod pairs;

use nearball_avd::Site;
use nearball_testkit::Layout;

/// The layout's balls as sites, with the radii as weights.
fn sites<const D: usize>(layout: Layout, n: usize, seed: u64) -> Vec<Site<D>> {
    layout.balls(n, seed).into_iter().map(|(center, radius)| Site::new(center, radius)).collect()
}
