#![doc = include_str!("../README.md")]

mod condensed;
mod dendrogram;
mod error;
mod selection;

pub use condensed::{CondensedCluster, CondensedTree, Membership};
pub use dendrogram::{Dendrogram, Edge};
pub use error::Error;
pub use selection::{HierarchicalClusters, Selection};

/// Two sums that differ by less than this share count as equal. The order of their terms, which follows
/// the order of the items, must not decide a comparison between them.
const ROUNDING: f64 = 1e-12;
