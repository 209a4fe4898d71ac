//! A saved index: version 3 of the `.nbd` file, whose layout is in `docs/format.md`.
//!
//! The file has the items in the tree's order, and none of the tree's nodes. Loading fills the leaves
//! and works out the bounds again. Any order gives right answers, so a forged file can only cost time.
//!
//! Users need only `save` and `load` on an index. nearball's own layers share the rest of this module,
//! which is no part of the crate's interface.

mod error;
mod header;
mod methods;
mod read;
mod write;

pub use error::IndexFileError;
pub use header::{Geometry, Header, is_index};
pub use read::{Appendix, Reader};
pub use write::Contents;

/// The number of items that are read or written at once. Their bytes stay in the processor's cache
/// between the checksum and their use.
const ITEMS_PER_CHUNK: usize = 2048;
