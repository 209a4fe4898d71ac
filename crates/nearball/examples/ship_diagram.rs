//! One program builds a diagram and saves it. Another answers from that file, and never sees the data.

use std::path::Path;

use nearball::{Ball, BallIndex, Diagram, DiagramError};

fn publish(path: &Path) -> Result<(), DiagramError> {
    let shop = |i: u32| {
        let (radius, angle) = (f64::from(i).powf(0.75) / 100.0, f64::from(i) * 2.399_963);
        Ball::new([radius * angle.cos(), radius * angle.sin()], 0.002)
    };
    let shops: Vec<_> = (0..100_000).map(shop).collect();
    let diagram = Diagram::build(&BallIndex::new(&shops)?, 5000, 0.2)?;
    println!("{} bytes stand for {} bytes of shops", diagram.summary().bytes, size_of_val(&*shops));
    diagram.save(path)
}

fn serve(path: &Path) -> Result<(), DiagramError> {
    let diagram = Diagram::<2>::load(path)?;
    for home in [[0.0, 0.0], [30.0, 5.0], [400.0, -90.0]] {
        let hit = diagram.kth_nearest(&home)?;
        println!(
            "from {home:?}, {} shops take {:.1} to {:.1} km",
            diagram.k(),
            hit.lower,
            hit.upper
        );
    }
    Ok(())
}

fn main() -> Result<(), DiagramError> {
    let path = std::env::temp_dir().join(format!("shops-{}.nbd", std::process::id()));
    publish(&path)?;
    serve(&path)?;
    Ok(std::fs::remove_file(path)?)
}
