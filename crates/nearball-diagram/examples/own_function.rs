//! Builds and saves a field of a function that nearball does not offer: the trimmed mean of the distances to the
//! neighbours from the 50th to the 200th, which ignores both stray points and the far side of the data.

use nearball_diagram::{DistanceField, Error, RobustDistance};
use nearball_quadtree::{Aabb, Shape};
use nearball_search::{Ball, BallIndex, Bracket};

const SKIPPED: usize = 50;
const LAST: usize = 200;

/// Each of the sorted distances changes no faster than the query moves, and so does any mean of them.
struct TrimmedMean {
    index: BallIndex<2>,
    /// The box around the points.
    bounds: Aabb<2>,
}

impl RobustDistance<2> for TrimmedMean {
    fn bracket(&self, point: &[f64; 2], _: f64) -> Result<Bracket, Error> {
        let kept = &self.index.nearest(point, LAST, None)?[SKIPPED..];
        let mean = kept.iter().map(|neighbor| neighbor.distance).sum::<f64>() / kept.len() as f64;
        // The sum of 150 terms is rounded by less than this.
        Ok(Bracket::new(mean * (1.0 - 1e-13), mean * (1.0 + 1e-13)))
    }

    /// Every distance is within half a diagonal of the distance to the middle of the box.
    fn far_rule(&self, _: &Aabb<2>, eps: f64) -> Result<Option<Ball<2>>, Error> {
        Ok(Some(Ball::new(self.bounds.center(), self.bounds.diameter() / 2.0 * (1.0 + 1.0 / eps))))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let on_spiral = |i: u32| {
        let angle = f64::from(i) / 400.0;
        Ball::point([angle * angle.cos(), angle * angle.sin()])
    };
    let index = BallIndex::new(&(0..5000).map(on_spiral).collect::<Vec<_>>())?;
    let function = TrimmedMean { bounds: index.bounds().ok_or("no points")?, index };

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("trimmed.nbd");
    DistanceField::of_function(&function, None, 0.2).build()?.save(&path)?;

    let field = DistanceField::<2>::load(&path)?;
    println!("{} cells in {} bytes", field.summary().cells, field.summary().bytes);
    for query in [[0.0, 0.0], [3.0, 4.0], [1e6, 0.0]] {
        let (found, exact) = (field.distance(&query)?, function.bracket(&query, 0.0)?.lower);
        assert!((found / exact - 1.0).abs() <= 0.2);
        println!("at {query:?}: {found:.3}, and exactly {exact:.3}");
    }
    Ok(())
}
