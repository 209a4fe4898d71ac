//! The porosity and the pore sizes of a periodic packing: the distance from random places in the
//! box to the nearest grain.

use std::f64::consts::PI;

use nearball::{Ball, BallIndex, Error};

fn main() -> Result<(), Error> {
    // Touching spheres on a face-centred cubic lattice, in a box of side 8.
    let radius = 0.5_f64.sqrt();
    let sites = (0..512_u32)
        .map(|i| [i % 8, i / 8 % 8, i / 64])
        .filter(|site| site.iter().sum::<u32>() % 2 == 0);
    let grains: Vec<_> = sites.map(|site| Ball::new(site.map(f64::from), radius)).collect();
    let index = BallIndex::periodic(&grains, [Some(8.0); 3])?;

    // Irrational steps fill the box evenly, and the index wraps them into it.
    let places: Vec<_> = (0..200_000)
        .map(|i| [6.553_380, 5.368_349, 4.397_604].map(|step| step * f64::from(i)))
        .collect();
    let gaps =
        index.kth_nearest_batch(&places, 1, 0.0)?.into_iter().map(|hit| hit.distance / radius);
    let mut pores: Vec<_> = gaps.filter(|&gap| gap > 0.0).collect();
    pores.sort_by(f64::total_cmp);

    let porosity = pores.len() as f64 / places.len() as f64;
    println!("porosity {porosity:.3} (exactly {:.3})", 1.0 - PI / 18_f64.sqrt());
    for percent in [25, 50, 75, 100] {
        let gap = pores[(pores.len() - 1) * percent / 100];
        println!("{percent}% of the pore space is within {gap:.3} radii of a grain");
    }
    Ok(())
}
