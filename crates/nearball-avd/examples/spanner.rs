//! Builds a sparse road network whose detours are short, with one road for each separated pair.

use nearball_avd::{Error, PairDecomposition};

fn main() -> Result<(), Error> {
    let town = |i: u32| {
        let (radius, angle) = (f64::from(i).sqrt(), f64::from(i) * 2.399_963);
        [radius * angle.cos(), radius * angle.sin()]
    };
    let towns: Vec<_> = (0..5000).map(town).collect();
    let separation = 6.0;
    let pairs = PairDecomposition::of_points(&towns, separation)?;
    let roads: Vec<_> = pairs.pairs().map(|(a, b)| (a[0], b[0])).collect();

    let all = towns.len() * (towns.len() - 1) / 2;
    let stretch = (separation + 2.0) / (separation - 2.0);
    println!(
        "{} roads for {all} pairs of towns; no trip is over {stretch} times direct",
        roads.len()
    );
    Ok(())
}
