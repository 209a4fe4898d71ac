//! Builds the lifted diagram of the anchors, within the memory that is free (Section 6.2 B).
//!
//! The lifted diagram is an approximate Voronoi diagram in which an anchor's radius is one more
//! coordinate. For any point, it names an anchor that comes close to the least sum of the distance
//! to its centre and its radius. That sum bounds the point's k-th distance from above (Lemma 6.1).

use nearball_avd::{LiftedDiagram, Site};
use nearball_points::memory;
use nearball_quadtree::Cell;

use crate::error::Error;

/// The relative error that the lifted diagram may make. An anchor only has to be at the right
/// scale, and a smaller error would take more cells.
const ETA: f64 = 1.0;
/// The most cells in the lifted diagram, however much memory is free.
const MAX_CELLS: usize = 1 << 25;
/// The lifted diagram starts by covering each site with `2^D` cells at about this number of scales.
const SCALES_PER_SITE: usize = 4;
/// The memory that a cell takes at the peak of the lifted diagram's build, counted in records of a
/// cell and its site. It covers a sort, and up to two tree nodes in vectors that grow by doubling.
const RECORDS_PER_CELL: usize = 8;

/// `nearball-avd` aborts if an allocation fails, so this limits it to the cells that there is room
/// for.
pub(super) fn lifted_diagram<const D: usize>(sites: &[Site<D>]) -> Result<LiftedDiagram<D>, Error> {
    let bytes_for = |cells: usize| {
        cells.saturating_mul(RECORDS_PER_CELL * size_of::<(Cell<D>, Option<usize>)>())
    };
    let min_cells = sites.len().saturating_mul(SCALES_PER_SITE << D).min(MAX_CELLS);
    memory::check_available(bytes_for(min_cells))?;
    let mut max_cells = MAX_CELLS;
    while max_cells > min_cells && memory::check_available(bytes_for(max_cells)).is_err() {
        max_cells = min_cells.max(max_cells / 2);
    }
    LiftedDiagram::builder(sites, ETA).max_cells(max_cells).build().map_err(|error| match error {
        nearball_avd::Error::TooManyCells(_) if max_cells < MAX_CELLS => {
            Error::out_of_memory(bytes_for(max_cells))
        }
        _ => Error::Lifted(error),
    })
}
