//! Estimates the density of a spiral's points from the distance to the 500th nearest.

use std::f64::consts::PI;

use nearball_points::{Error, PointIndex};

fn main() -> Result<(), Error> {
    // Equal steps outward, so the density falls as 1 / radius.
    let spiral = |i: u32| {
        let (radius, angle) = (f64::from(i) / 1e5, f64::from(i) * 2.399_963);
        [radius * angle.cos(), radius * angle.sin()]
    };
    let index = PointIndex::new(&(0..100_000).map(spiral).collect::<Vec<_>>())?;
    for radius in [0.1, 0.2, 0.4, 0.8] {
        let reach = index.kth_nearest(&[radius, 0.0], 500, 0.01)?.distance;
        let (estimate, truth) = (500.0 / (PI * reach * reach), 1e5 / (2.0 * PI * radius));
        println!("radius {radius}: {estimate:.0} points per unit area (true: {truth:.0})");
    }
    Ok(())
}
