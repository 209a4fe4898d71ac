//! The lifted diagram of the anchors, in the memory that there is.

use nearball_avd::{LiftedDiagram, Site};
use nearball_engine::room;
use nearball_quadtree::Cell;

use crate::error::Error;

/// Its precision. An anchor only has to be at the right scale.
const ETA: f64 = 1.0;
const MAX_CELLS: usize = 1 << 25;

/// What a cell takes during the build: the sort, and up to two nodes in vectors that double.
type Making<const D: usize> = [(Cell<D>, Option<usize>); 8];

/// That layer cannot refuse an allocation, so it is held to the cells that there is room for.
pub(super) fn lift<const D: usize>(sites: &[Site<D>]) -> Result<LiftedDiagram<D>, Error> {
    // Its skeleton comes first, and covers each site at a few scales.
    let (least, mut most) = (sites.len().saturating_mul(4 << D).min(MAX_CELLS), MAX_CELLS);
    room::need::<Making<D>>(least);
    while most > least && room::check::<Making<D>>(most).is_err() {
        most = least.max(most / 2);
    }
    LiftedDiagram::builder(sites, ETA).max_cells(most).build().map_err(|error| match error {
        nearball_avd::Error::TooManyCells(_) if most < MAX_CELLS => {
            nearball_search::Error::Memory(most.saturating_mul(size_of::<Making<D>>())).into()
        }
        _ => Error::Lifted(error),
    })
}
