//! Runs the two stages of a k-th query apart, and swaps the first for the previous answer.

use nearball_search::{Ball, BallIndex, Bracket, Error};

fn main() -> Result<(), Error> {
    let ball =
        |i: u32| Ball::new([f64::from(i % 300), f64::from(i / 300)], f64::from(i % 5) / 10.0);
    let index = BallIndex::new(&(0..90_000).map(ball).collect::<Vec<_>>())?;
    let (k, step) = (5000, 0.5);

    let mut start = index.estimate(&[10.0, 150.0], k)?;
    println!("estimate: {:.2} to {:.2}", start.lower, start.upper);
    for x in (0..5).map(|i| 10.0 + step * f64::from(i)) {
        let hit = index.refine(&[x, 150.0], k, 0.0, start)?;
        println!("at x = {x}: ball {} at {:.4}", hit.id, hit.distance);
        // The k-th distance changes no faster than the query moves.
        start = Bracket::new(hit.lower - step, hit.upper + step);
    }
    Ok(())
}
