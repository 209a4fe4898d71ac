//! Places a depot for every 1,000 homes, densest districts first.

use nearball_points::{Error, PointIndex};

fn main() -> Result<(), Error> {
    // A town that thins out towards the north-east.
    let home = |i: u32| [f64::from(i % 80).powf(1.5), f64::from(i / 80).powf(1.5)];
    let index = PointIndex::new(&(0..6400).map(home).collect::<Vec<_>>())?;
    for depot in index.quorum_clusters(1000)? {
        let (homes, [x, y]) = (depot.members.len(), depot.center);
        println!("({x:.0}, {y:.0}) serves {homes} homes within {:.0}", depot.radius);
    }
    Ok(())
}
