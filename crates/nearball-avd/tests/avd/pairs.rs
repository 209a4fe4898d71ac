use nearball_avd::{Error, PairDecomposition};
use nearball_testkit::{Layout, distance, in_every_dimension, seeded};
use proptest::prelude::*;

use crate::sites;

fn check<const D: usize>(layout: Layout, n: usize, separation: f64, seed: u64) {
    let sites = sites::<D>(layout, n, seed);
    let apart = |a: usize, b: usize| {
        distance(&sites[a].center, &(sites[b].center, 0.0)).hypot(sites[a].weight - sites[b].weight)
    };
    let diameter = |side: &[usize]| {
        side.iter().flat_map(|&a| side.iter().map(move |&b| apart(a, b))).fold(0.0, f64::max)
    };
    let mut covered = vec![vec![0; n]; n];
    for (left, right) in PairDecomposition::of_sites(&sites, separation).unwrap().pairs() {
        let needed = separation * diameter(left).max(diameter(right)) * (1.0 - 1e-12);
        for (a, b) in left.iter().flat_map(|&a| right.iter().map(move |&b| (a, b))) {
            assert!(apart(a, b) >= needed, "{layout:?}");
            covered[a.max(b)][a.min(b)] += 1;
        }
    }
    assert!((0..n).all(|a| (0..n).all(|b| covered[a][b] == i32::from(b < a))), "{layout:?}");
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn pairs_are_separated_and_cover_each_two_sites_once(n in 0..90_usize, separation in 0.1..8.0, seed: u64) {
        for layout in Layout::ALL {
            in_every_dimension!(check, layout, n, separation, seed);
        }
    }
}

#[test]
fn the_number_of_pairs_is_linear() {
    for layout in [Layout::Uniform, Layout::Duplicated, Layout::Exponential, Layout::Grains] {
        let count =
            |n| PairDecomposition::of_sites(&sites::<2>(layout, n, 1), 2.0).unwrap().pairs().len();
        assert!(count(20_000) <= 50 * 20_000, "{layout:?}: {}", count(20_000));
    }
}

#[test]
fn a_bad_separation_is_refused() {
    assert_eq!(PairDecomposition::of_points(&[[0.0]], 0.0).unwrap_err(), Error::Separation(0.0));
}
