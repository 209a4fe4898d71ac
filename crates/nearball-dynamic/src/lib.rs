#![doc = include_str!("../README.md")]

mod balls;
mod build;
mod diagram;
mod error;
mod index;
mod metric;
#[doc(hidden)]
pub mod names;
mod quadtree;
mod space;

pub use balls::Balls;
pub use build::BuildOptions;
pub use diagram::{Cell, Diagram};
pub use error::Error;
pub use index::{Clusters, Index};
pub use metric::Metric;
pub use quadtree::QuadtreeIndex;
pub use space::Space;

/// Evaluates `$body` with the constant `$D` set to a dimension that is known only at run time.
/// For a dimension that is not from 1 to 6, the enclosing function returns an error.
macro_rules! in_dimension {
    ($dimension:expr, $D:ident => $body:expr) => {
        $crate::in_dimension!($dimension, $D => $body, 1 2 3 4 5 6)
    };
    ($dimension:expr, $D:ident => $body:expr, $($each:literal)*) => {
        match $dimension {
            $($each => {
                const $D: usize = $each;
                $body
            })*
            other => return Err(nearball::Error::Dimension(other).into()),
        }
    };
}
use in_dimension;
