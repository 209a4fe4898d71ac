//! Checks a site plan: do any tanks overlap, which large ones does a road cut, how many are near?

use nearball_range::{Aabb, Ball, Error, RangeIndex};

fn main() -> Result<(), Error> {
    let tank = |i: u32| {
        let radius = if i.is_multiple_of(7) { 4.5 } else { 1.0 };
        Ball::new([f64::from(i % 20) * 10.0, f64::from(i / 20) * 10.0], radius)
    };
    let index = RangeIndex::new(&(0..400).map(tank).collect::<Vec<_>>())?;

    let road = Aabb { min: [0.0, 44.0], max: [200.0, 46.0] };
    println!("overlapping pair: {:?}", index.find_overlap());
    println!("large tanks that the road cuts: {:?}", index.large_balls(&road, 3.0)?);
    println!("tanks within 30 m of the gate: {}", index.count(&[0.0, 45.0], 30.0, 0.0)?);
    Ok(())
}
