//! Sums up 20,000 discs in a few balls, and reads the k-th distance off them alone.

use nearball_search::{Ball, BallIndex, Error};

fn main() -> Result<(), Error> {
    let disc = |i: u32| {
        let (radius, angle) = (f64::from(i).powf(0.7), f64::from(i) * 2.399_963);
        Ball::new([radius * angle.cos(), radius * angle.sin()], 0.3)
    };
    let index = BallIndex::new(&(0..20_000).map(disc).collect::<Vec<_>>())?;
    let k = 1000;
    let clusters = index.quorum_clusters(k)?;
    println!("{} clusters; the densest has radius {:.1}", clusters.len(), clusters[0].radius);

    // Each cluster meets k balls, so the far side of any cluster bounds the k-th distance.
    for query in [[0.0, 0.0], [600.0, 0.0], [5000.0, 0.0]] {
        let far_sides = clusters.iter().map(|c| Ball::point(c.center).distance(&query) + c.radius);
        let bound = far_sides.fold(f64::INFINITY, f64::min);
        let exact = index.kth_nearest(&query, k, 0.0)?.distance;
        println!("{query:?}: at most {bound:.1}, exactly {exact:.1}");
    }
    Ok(())
}
