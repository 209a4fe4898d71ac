//! The errors of the pair decomposition and of the diagram.

use nearball_quadtree::NumberFault;

/// Bad input, or a result past its size limit.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A site has a bad coordinate.
    #[error("site {site}: coordinate {axis} {fault}")]
    Coordinate {
        /// The site's position in the input.
        site: usize,
        /// The axis, from 0.
        axis: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// A site has a bad weight.
    #[error("site {site}: the weight {fault}")]
    Weight {
        /// The site's position in the input.
        site: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// A query has a bad coordinate.
    #[error("query: coordinate {axis} {fault}")]
    Query {
        /// The axis, from 0.
        axis: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// A diagram was asked for with no sites.
    #[error("a diagram needs at least one site")]
    NoSites,
    /// The dimension is not from 1 to 6.
    #[error("the dimension must be from 1 to 6, not {0}")]
    Dimension(usize),
    /// η is not positive and finite.
    #[error("eta must be positive and finite, not {0}")]
    Eta(f64),
    /// A separation is not positive and finite.
    #[error("the separation must be positive and finite, not {0}")]
    Separation(f64),
    /// The diagram would pass its limit.
    #[error("the diagram needs more than {0} cells; raise eta or the limit")]
    TooManyCells(usize),
    /// The decomposition would pass its limit.
    #[error("the decomposition needs more than {0} pairs")]
    TooManyPairs(usize),
    /// The quadtree refused a point, or the size of the input.
    #[error(transparent)]
    Quadtree(#[from] nearball_quadtree::Error),
}
