//! [`LiftedDiagram`], the approximate Voronoi diagram of weighted sites (Section 6.2 B).
//!
//! The sites lie in `D + 1` dimensions, but every query has weight 0. So only that `D`-dimensional
//! slice of the diagram is built, by `refine`. `nearball-diagram` uses it to find the cluster that
//! serves each place.

use nearball_quadtree::{Cell, Node, NumberFault, Quadtree, Region};

use crate::error::Error;
use crate::refine::refine;
use crate::site::{self, Site};

/// The default limit on the number of cells. It turns too small an η into an error before the cells
/// fill the memory: in 3-D, the finished tree of this number of cells takes about 0.5 GB.
const DEFAULT_MAX_CELLS: usize = 1 << 23;

/// A subdivision of space in which each cell names one site. From every point of the cell, that
/// site's [distance](Site::distance) is at most `1 + η` times the nearest site's.
///
/// ```
/// use nearball_avd::{LiftedDiagram, Site};
///
/// let sites = [Site::new([0.0, 0.0], 0.0), Site::new([10.0, 0.0], 6.0)];
/// let diagram = LiftedDiagram::build(&sites, 0.1)?;
/// // The second site's position is nearer, but with its weight it is 10 away, against 6.
/// assert_eq!(diagram.locate(&[6.0, 0.0])?.site, 0);
/// # Ok::<(), nearball_avd::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LiftedDiagram<const D: usize> {
    /// A node with a value is a cell, and the value is its site. Such a node's only child, if it
    /// has one, is the cell's hole.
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
    /// The cell of `node`; none if the node only branches.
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
    /// Limits the number of cells. The default is 2²³.
    pub fn max_cells(self, max_cells: usize) -> Self {
        Self { max_cells, ..self }
    }

    /// Builds the diagram.
    ///
    /// # Errors
    ///
    /// As for [`LiftedDiagram::build`], with this builder's limit on the cells.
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
    ///
    /// # Errors
    ///
    /// - [`Error::Coordinate`] or [`Error::Weight`] for a number that is not finite or is past
    ///   1e150 in magnitude, or for a negative weight.
    /// - [`Error::Dimension`] unless `D` is from 1 to 6, and [`Error::NoSites`] if `sites` is
    ///   empty.
    /// - [`Error::Eta`] unless `eta` is positive and finite.
    /// - [`Error::TooManyCells`] if the diagram needs more than 2²³ cells.
    /// - [`Error::TooManyPairs`] or [`Error::Quadtree`] if the sites are too many for an earlier
    ///   step.
    pub fn build(sites: &[Site<D>], eta: f64) -> Result<Self, Error> {
        Self::builder(sites, eta).build()
    }

    /// [`build`](Self::build), with options.
    pub fn builder(sites: &[Site<D>], eta: f64) -> LiftedDiagramBuilder<'_, D> {
        LiftedDiagramBuilder { sites, eta, max_cells: DEFAULT_MAX_CELLS }
    }

    /// The cell that holds `query`, by one point location.
    ///
    /// # Errors
    ///
    /// [`Error::Query`] if a coordinate is not finite or is past 1e150 in magnitude.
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
