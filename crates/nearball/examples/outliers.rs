//! Outlier scores that resist noise. A small clump of bad readings hides from the nearest-neighbour
//! distance, because its members vouch for each other. It cannot hide from the 200th.

use nearball::{Ball, BallIndex, Error};

fn main() -> Result<(), Error> {
    let spiral = |i: u32, scale: f64| {
        let (radius, angle) = (scale * f64::from(i).sqrt(), f64::from(i) * 2.399_963);
        [radius * angle.cos(), radius * angle.sin()]
    };
    let good = (0..20_000).map(|i| spiral(i, 1.0));
    let bad = (0..30).map(|i| spiral(i, 0.5).map(|x| x + 200.0));
    let readings: Vec<_> = good.chain(bad).collect();
    let index = BallIndex::new(&readings.iter().copied().map(Ball::point).collect::<Vec<_>>())?;

    // Each reading is its own nearest, so k = 2 is its nearest neighbour.
    for k in [2, 200] {
        let scores = index.kth_nearest_batch(&readings, k, 0.1)?;
        let mut ids: Vec<_> = (0..readings.len()).collect();
        ids.sort_by(|&a, &b| scores[b].distance.total_cmp(&scores[a].distance));
        let caught = ids[..30].iter().filter(|&&id| id >= 20_000).count();
        println!("k = {k}: {caught} of the 30 highest scores are bad readings");
    }
    Ok(())
}
