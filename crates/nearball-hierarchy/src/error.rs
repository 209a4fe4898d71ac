//! Bad input, and memory that the system refuses.

use std::fmt;

/// Why a hierarchy cannot be made. Its message names the cause.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An edge names an item that does not exist.
    Item {
        /// The edge's position in the input.
        edge: usize,
        /// The item that it names.
        item: usize,
        /// The number of items.
        items: usize,
    },
    /// An edge's length is negative or NaN.
    Length {
        /// The edge's position in the input.
        edge: usize,
        /// Its length.
        distance: f64,
    },
    /// The least size of a cluster is under 2.
    ClusterSize(usize),
    /// The least weight of a cluster is not above 0, or not finite.
    ClusterWeight(f64),
    /// There is not one weight and one core distance for each item.
    PerItem {
        /// Which of the two it is.
        what: &'static str,
        /// The number given.
        found: usize,
        /// The number of items.
        items: usize,
    },
    /// The item with this id has a weight that is negative or NaN, or that takes the total past 9e307.
    Weight(usize),
    /// The item with this id has a core distance that is negative or NaN.
    CoreDistance(usize),
    /// The radius of a selection is negative or not finite.
    SelectionRadius(f64),
    /// The system has refused this number of bytes.
    Memory(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Item { edge, item, items } => {
                write!(f, "edge {edge}: there is no item {item} among {items}, counted from 0")
            }
            Self::Length { edge, distance } => {
                write!(f, "edge {edge}: the length must be at least 0, not {distance}")
            }
            Self::ClusterSize(size) => {
                write!(f, "min_cluster_size must be at least 2, not {size}")
            }
            Self::ClusterWeight(weight) => {
                write!(f, "min_cluster_size must be a finite weight above 0, not {weight}")
            }
            Self::PerItem { what, found, items } => {
                write!(f, "{found} {what} were given for {items} items")
            }
            Self::Weight(id) => {
                write!(f, "item {id}: the weight must be at least 0, and the total under 9e307")
            }
            Self::CoreDistance(id) => write!(f, "item {id}: the core distance must be at least 0"),
            Self::SelectionRadius(radius) => {
                write!(f, "the selection radius must be finite and at least 0, not {radius}")
            }
            Self::Memory(bytes) => write!(f, "out of memory, with {bytes} more bytes needed"),
        }
    }
}

impl std::error::Error for Error {}

/// Makes room for `more` values, or fails where a vector's own growth would abort.
pub(crate) fn try_reserve<T>(values: &mut Vec<T>, more: usize) -> Result<(), Error> {
    values.try_reserve(more).map_err(|_| Error::Memory(more.saturating_mul(size_of::<T>())))
}

/// The vector of `items`, or an error if there is no room for it.
pub(crate) fn try_collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    try_reserve(&mut values, items.len())?;
    values.extend(items);
    Ok(values)
}
