use std::array::from_fn;

use nearball_avd::{Error, LiftedDiagram, Site};
use nearball_testkit::{Layout, RngExt, clumps, distance, probes, rng, seeded, uniform_points};
use proptest::prelude::*;

use crate::sites;

fn check<const D: usize>(sites: &[Site<D>], eta: f64, seed: u64) {
    let diagram = LiftedDiagram::build(sites, eta).unwrap();
    diagram.tree().check().unwrap();
    let cells: Vec<_> = diagram.cells().collect();
    let rng = &mut rng(seed);

    // Beside sites, on their bisectors and far away; then at the corners of cells and of holes.
    let mut queries =
        probes(&sites.iter().map(|s| (s.center, s.weight)).collect::<Vec<_>>(), 140, seed);
    let with_holes = cells.iter().filter(|cell| cell.hole.is_some()).take(100);
    for cell in cells.iter().step_by(cells.len().div_ceil(300)).chain(with_holes) {
        let region = cell.region();
        let (outer, hole) = (region.outer, region.hole.unwrap_or(region.outer));
        queries.push(from_fn(|i| if rng.random() { outer.min[i] } else { outer.max[i] }));
        queries.push(from_fn(|i| {
            if rng.random() { hole.min[i].next_down() } else { hole.max[i].next_up() }
        }));
    }
    for (number, query) in queries.iter().enumerate() {
        let query = query.map(|x| x.clamp(-1e150, 1e150));
        let lifted = |site: &Site<D>| distance(&query, &(site.center, 0.0)) + site.weight;
        let best = sites.iter().map(lifted).fold(f64::INFINITY, f64::min);
        let cell = diagram.locate(&query).unwrap();
        assert!(lifted(&sites[cell.site]) <= (1.0 + eta) * best, "{query:?} in {cell:?}");
        if number < 7 {
            assert!(cells.iter().filter(|cell| cell.region().contains(&query)).eq([&cell]));
        }
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn each_cell_names_a_site_within_eta(n in 1..60_usize, eta in 0.05..1.0, seed: u64) {
        for layout in Layout::ALL {
            check::<1>(&sites(layout, 3 * n, seed), eta / 10.0, seed);
            check::<2>(&sites(layout, n, seed), eta, seed);
            check::<3>(&sites(layout, n / 4 + 1, seed), eta + 0.3, seed);
        }
    }
}

#[test]
fn one_site_repeated_sites_and_extreme_sites_work() {
    let site = Site::new([0.3, -0.7], 2.0);
    for sites in [&[site][..], &[site; 500]] {
        assert_eq!(LiftedDiagram::build(sites, 0.1).unwrap().cells().count(), 1);
    }
    check(&[site, Site::new(site.center, 1.0), Site::new([0.0; 2], 1e150)], 0.1, 1);
    check(&[[1e150, -1e150], [-1e150, 1e150], [0.0, 0.0]].map(|at| Site::new(at, 0.0)), 0.2, 1);
    check(&[1.0, 1_f64.next_up(), 1_f64.next_down()].map(|x| Site::new([x, 0.0], 0.0)), 0.5, 1);
}

fn size<const D: usize>(points: Vec<[f64; D]>, weight: f64) -> f64 {
    let sites: Vec<_> = points.into_iter().map(|point| Site::new(point, weight)).collect();
    LiftedDiagram::build(&sites, 0.5).unwrap().cells().count() as f64
}

#[test]
fn the_size_is_linear_in_the_sites() {
    let per_site = [100, 1000, 10_000].map(|m| size(uniform_points::<2>(m, 1), 0.0) / m as f64);
    println!("cells a site: {per_site:?}");
    assert!(per_site[1].max(per_site[2]) <= 1.1 * per_site[0], "{per_site:?}");
}

#[test]
fn the_size_does_not_depend_on_the_spread() {
    for weight in [0.0, 0.1] {
        let [wide, tight] =
            [1e-4, 1e-12].map(|width| size(clumps::<2>(20, 10, width, 1), weight * width));
        println!("cells: {wide} and {tight}");
        assert!(tight <= 1.5 * wide, "{wide} and {tight}");
    }
}

#[test]
fn bad_input_and_the_size_limit_are_errors() {
    let refusal =
        |sites: &[Site<1>], eta| LiftedDiagram::build(sites, eta).unwrap_err().to_string();
    assert_eq!(refusal(&[], 0.1), "a diagram needs at least one site");
    assert_eq!(refusal(&[Site::new([0.0], 0.0)], 0.0), "eta must be positive and finite, not 0");
    assert_eq!(refusal(&[Site::new([0.0], -1.0)], 0.1), "site 0: the weight is negative (-1)");
    assert!(refusal(&[Site::new([f64::NAN], 0.0)], 0.1).starts_with("site 0: coordinate 0"));

    let sites = sites::<2>(Layout::Uniform, 50, 1);
    let limited = LiftedDiagram::builder(&sites, 1e-9).max_cells(1000).build();
    assert_eq!(limited.unwrap_err(), Error::TooManyCells(1000));
    assert!(LiftedDiagram::build(&sites, 1.0).unwrap().locate(&[0.0, f64::INFINITY]).is_err());
}
