//! The diagram of lifted sites, clipped to the plane of the queries (Section 6.2 B).

use nearball_quadtree::{Cell, Node, NumberFault, Quadtree, Region};

use crate::error::Error;
use crate::refine::refine;
use crate::site::{self, Site};

/// A subdivision of space in which each cell names a site within `1 + η` of the ⊕-nearest.
#[derive(Clone, Debug)]
pub struct LiftedDiagram<const D: usize> {
    tree: Quadtree<D, usize>,
}

/// A cell of a [`LiftedDiagram`]: a cube, or a cube minus a cube.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LiftedCell<const D: usize> {
    /// The outer cube.
    pub outer: Cell<D>,
    /// The cube that is left to other cells.
    pub hole: Option<Cell<D>>,
    /// The position in the input of the site that serves the cell.
    pub site: usize,
}

impl<const D: usize> LiftedCell<D> {
    fn of(node: Node<'_, D, usize>) -> Option<Self> {
        let hole = node.children().next().map(|hole| *hole.cell());
        node.value().map(|&site| Self { outer: *node.cell(), hole, site })
    }

    /// The cell's points.
    pub fn region(&self) -> Region<D> {
        Region { outer: self.outer.bounds(), hole: self.hole.map(|hole| hole.bounds()) }
    }
}

/// The options of a [`LiftedDiagram`].
#[derive(Clone, Debug)]
#[must_use]
pub struct LiftedDiagramBuilder<'a, const D: usize> {
    sites: &'a [Site<D>],
    eta: f64,
    max_cells: usize,
}

impl<const D: usize> LiftedDiagramBuilder<'_, D> {
    /// Stops with an error past this many cells. The default is 2²³.
    pub fn max_cells(self, max_cells: usize) -> Self {
        Self { max_cells, ..self }
    }

    /// Builds the diagram.
    pub fn build(self) -> Result<LiftedDiagram<D>, Error> {
        let Self { sites, eta, max_cells } = self;
        site::check(sites)?;
        if sites.is_empty() {
            return Err(Error::NoSites);
        }
        if !(eta > 0.0 && eta.is_finite()) {
            return Err(Error::Eta(eta));
        }
        Ok(LiftedDiagram { tree: Quadtree::new(refine(sites, eta, max_cells)?)? })
    }
}

impl<const D: usize> LiftedDiagram<D> {
    /// Builds the diagram of `sites`, which may repeat, for a positive `eta`.
    pub fn build(sites: &[Site<D>], eta: f64) -> Result<Self, Error> {
        Self::builder(sites, eta).build()
    }

    /// [`build`](Self::build), with options.
    pub fn builder(sites: &[Site<D>], eta: f64) -> LiftedDiagramBuilder<'_, D> {
        LiftedDiagramBuilder { sites, eta, max_cells: 1 << 23 }
    }

    /// The cell that holds `query`, by one point location.
    pub fn locate(&self, query: &[f64; D]) -> Result<LiftedCell<D>, Error> {
        NumberFault::check_point(query).map_err(|(axis, fault)| Error::Query { axis, fault })?;
        // The cells cover the root, so the deepest node around a point has a site.
        LiftedCell::of(self.tree.locate(query)?).ok_or(Error::NoSites)
    }

    /// Every cell, in Morton order. Each valid query is in exactly one.
    pub fn cells(&self) -> impl Iterator<Item = LiftedCell<D>> {
        self.tree.nodes().filter_map(LiftedCell::of)
    }

    /// The compressed quadtree of the cells, whose values are sites: for overlays and cell queries.
    pub fn tree(&self) -> &Quadtree<D, usize> {
        &self.tree
    }

    /// The bytes that the diagram holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.tree.memory_usage()
    }
}
