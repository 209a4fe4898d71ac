//! One loop over the dimensions: how much further the 1,000th neighbour is than the 10th.

use nearball_dynamic::{Balls, Error, Index, Space};

fn main() -> Result<(), Error> {
    for dimension in 1..=6 {
        // Multiples of square roots, modulo 1, fill the unit cube evenly.
        let steps = &[2.0_f64, 3.0, 5.0, 7.0, 11.0, 13.0].map(f64::sqrt)[..dimension];
        let point = |i: u32| steps.iter().map(move |step| (f64::from(i) * step).fract());
        let centers: Vec<_> = (0..20_000).flat_map(point).collect();
        let index = Index::new(Balls::new(dimension, &centers, None)?, &Space::default())?;
        let distances = index.queries(&vec![0.5; dimension])?.kth_distances(&[10, 1000])?;
        println!("{dimension}-D: {:.1} times as far", distances[1] / distances[0]);
    }
    Ok(())
}
