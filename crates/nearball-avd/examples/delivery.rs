//! Maps which kitchen delivers soonest, where each has its own cooking time.

use nearball_avd::{Error, LiftedDiagram, Site};

fn main() -> Result<(), Error> {
    // Positions are in minutes of travel, and weights are minutes of cooking.
    let kitchens =
        [Site::new([10.0, 8.0], 2.0), Site::new([45.0, 6.0], 20.0), Site::new([30.0, 26.0], 8.0)];
    let diagram = LiftedDiagram::build(&kitchens, 0.02)?;
    println!("{} cells, each within 2% of the soonest", diagram.cells().count());
    for y in (0..32).step_by(2).rev() {
        let letter = |x| Ok(['.', '#', 'o'][diagram.locate(&[f64::from(x), f64::from(y)])?.site]);
        println!("{}", (0..60).map(letter).collect::<Result<String, Error>>()?);
    }
    Ok(())
}
