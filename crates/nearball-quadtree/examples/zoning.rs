//! Overlays two maps made of nested squares, and reads both with one look-up.

use nearball_quadtree::{Error, Grid, Quadtree};

fn main() -> Result<(), Error> {
    let square = |level, x, y| Grid::new(level)?.cell(&[x, y]);
    let land_use = Quadtree::new([
        (square(10, 0.0, 0.0)?, "farmland"),
        (square(8, 256.0, 256.0)?, "town"),
        (square(4, 320.0, 320.0)?, "park"),
    ])?;
    let flood_depth =
        Quadtree::new([(square(9, 0.0, 0.0)?, 0.2), (square(6, 320.0, 320.0)?, 1.5)])?;

    let both = land_use.overlay(&flood_depth)?;
    for place in [[700.0, 700.0], [300.0, 300.0], [325.0, 330.0], [-5.0, 0.0]] {
        let (land, depth) = both.locate(&place)?.value().copied().unwrap_or_default();
        let (land, depth) = (land.unwrap_or(&"unmapped"), depth.unwrap_or(&0.0));
        println!("{place:?}: {land}, floods to {depth} m");
    }
    Ok(())
}
