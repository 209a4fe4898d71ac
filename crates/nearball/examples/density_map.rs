//! A density map whose smoothing adapts: at each place, k over the area that holds k points.

use std::f64::consts::PI;

use nearball::{Ball, BallIndex, Error};

fn main() -> Result<(), Error> {
    // Three towns that thin out from their centres.
    let towns = [([18.0, 14.0], 5.0), ([48.0, 26.0], 8.0), ([62.0, 8.0], 2.5)];
    let home = |i: u32| {
        let (([x, y], size), angle) = (towns[i as usize % 3], f64::from(i) * 2.399_963);
        let radius = size * (-(f64::from(i + 1) / 90_001.0).ln()).sqrt();
        Ball::point([x + radius * angle.cos(), y + radius * angle.sin()])
    };
    let index = BallIndex::new(&(0..90_000).map(home).collect::<Vec<_>>())?;

    let k = 300;
    for y in (0..40).step_by(2).rev() {
        let row: Vec<_> = (0..72).map(|x| [f64::from(x), f64::from(y)]).collect();
        let densities = index
            .kth_nearest_batch(&row, k, 0.02)?
            .into_iter()
            .map(|hit| k as f64 / (PI * hit.distance.powi(2)));
        let shade = |density: f64| {
            char::from(b" .:-=+*#%@"[(density.log2() - 1.0).clamp(0.0, 9.0) as usize])
        };
        println!("{}", densities.map(shade).collect::<String>());
    }
    Ok(())
}
