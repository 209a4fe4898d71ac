//! `cargo xtask generate` writes the sample files and the pictures in `docs/`.

use std::fmt::Write;
use std::fs;

use anyhow::Result;
use nearball_testkit::{RawBall, RngExt, direction, distance, rng};

use crate::cargo::{Cargo, root};
use crate::speed_plot;

pub(crate) fn all() -> Result<()> {
    let mut discs = String::from("x,y,r\n");
    for ([x, y], radius) in sample() {
        writeln!(discs, "{x},{y},{radius}")?;
    }
    fs::create_dir_all(root().join("docs/samples"))?;
    fs::write(root().join("docs/samples/discs.csv"), discs)?;
    fs::write(root().join("docs/samples/queries.csv"), "x,y\n30,35\n50,50\n95,5\n1000,0\n")?;

    fs::create_dir_all(root().join("docs/images"))?;
    let scratch = tempfile::tempdir()?;
    let diagram = scratch.path().join("discs.nbd");
    let nearball = |words: &str| Cargo::new(&format!("run --quiet --release -- {words}"));
    nearball("plot docs/samples/discs.csv -k 100 -o docs/images/heat.png").run()?;
    nearball("build docs/samples/discs.csv -k 100 --eps 0.3 -o").args([&diagram]).run()?;
    nearball("plot -o docs/images/cells.png").args([&diagram]).run()?;
    speed_plot::draw()
}

/// 3,000 disjoint discs in a square of side 100: a ring, two round clusters, and scattered large
/// discs.
fn sample() -> Vec<RawBall<2>> {
    let rng = &mut rng(7);
    let round = |x: f64| (x * 100.0).round() / 100.0;
    let mut discs: Vec<RawBall<2>> = Vec::new();
    while discs.len() < 3000 {
        let [u, v, size]: [f64; 3] = rng.random();
        let [dx, dy] = direction(rng);
        let around = |x: f64, y: f64, reach: f64| [x + reach * dx, y + reach * dy];
        let (center, radius) = match discs.len() % 20 {
            0 => ([100.0 * u, 100.0 * v], 0.2 + 3.0 * size.powi(6)),
            1..10 => (around(62.0, 60.0, 21.0 + 5.0 * (u + v)), 0.1 + 0.5 * size.powi(3)),
            10..17 => (around(24.0, 24.0, 18.0 * u), 0.08 + 0.4 * size.powi(3)),
            _ => (around(16.0, 80.0, 9.0 * u), 0.05 + 0.2 * size.powi(3)),
        };
        let (center, radius) = (center.map(round), round(radius));
        if discs.iter().all(|disc| distance(&center, disc) > radius + 0.01) {
            discs.push((center, radius));
        }
    }
    discs
}
