//! Refines a square mesh along a circle, and then balances it 2:1, so that no cell touches one
//! that is more than twice as wide. Solvers need that for their stencils.

use std::collections::BTreeSet;

use nearball_quadtree::{Cell, Collected, Error, Grid};

/// The mesh covers a square of side 2⁸, and its finest cells have side 2⁰.
const TOP_LEVEL: i32 = 8;

fn main() -> Result<(), Error> {
    let domain = Grid::new(TOP_LEVEL)?.cell(&[0.0, 0.0])?;
    // A mesh is given by the cells that are divided. The finest cells lie along the circle.
    let mut divided = BTreeSet::new();
    for (sin, cos) in (0..2000).map(|step| (f64::from(step) / 300.0).sin_cos()) {
        let on_circle = [128.0 + 70.0 * cos, 128.0 + 70.0 * sin];
        for level in 1..=TOP_LEVEL {
            divided.insert(Grid::new(level)?.cell(&on_circle)?);
        }
    }
    let (before, step_before) = (leaves(&divided).count(), largest_step(&divided, &domain)?);

    // The neighbours of a divided cell must be cells of the mesh too, so their parents are divided.
    let mut waiting: Vec<_> = divided.iter().copied().collect();
    while let Some(cell) = waiting.pop() {
        let inside = cell.neighbors().filter(|neighbor| domain.encloses(neighbor));
        let parents = inside.filter_map(|neighbor| neighbor.parent());
        waiting.extend(parents.filter(|parent| divided.insert(*parent)));
    }
    let (after, step) = (leaves(&divided).count(), largest_step(&divided, &domain)?);

    println!("{before} cells, with steps of {step_before} levels; balanced: {after} cells");
    assert!(step_before > 1 && step == 1);
    assert_eq!(
        leaves(&divided).map(|leaf| leaf.side().powi(2)).sum::<f64>(),
        domain.side().powi(2)
    );
    Ok(())
}

/// The cells of the mesh.
fn leaves(divided: &BTreeSet<Cell<2>>) -> impl Iterator<Item = Cell<2>> {
    divided.iter().flat_map(Cell::children).filter(|child| !divided.contains(child))
}

/// The greatest difference in level between two cells of the mesh that touch.
fn largest_step(divided: &BTreeSet<Cell<2>>, domain: &Cell<2>) -> Result<i32, Error> {
    let Collected(mesh) = leaves(divided).map(|leaf| (leaf, ())).collect();
    let (mesh, mut largest) = (mesh?, 0);
    for leaf in leaves(divided) {
        for neighbor in leaf.neighbors().filter(|neighbor| domain.encloses(neighbor)) {
            let across = mesh.locate(&neighbor.corner())?;
            largest = largest.max(across.cell().level() - leaf.level());
        }
    }
    Ok(largest)
}
