//! What can go wrong with the file of an index.

use std::io;

/// Why an index could not be saved or loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum IndexFileError {
    /// The file does not begin with the eight bytes that label the format.
    #[error("not a nearball index: the label is missing")]
    NotAnIndex,
    /// The file holds a diagram or a field.
    #[error("this is a diagram or a distance field, not an index")]
    IsDiagram,
    /// A later release wrote the file, in this format version.
    #[error(
        "the file has format version {0}, which is newer than this release reads; upgrade nearball"
    )]
    NewerVersion(u32),
    /// The index is of another kind than the type that was asked for.
    #[error("the file has an index {found}, and not one {expected}")]
    Mismatch {
        /// The file's dimension and metric, in words.
        found: String,
        /// Those of the type.
        expected: String,
    },
    /// The file ends early, or has changed since it was written.
    #[error("the index is damaged: {0}")]
    Damaged(&'static str),
    /// The system has refused a block of this number of bytes.
    #[error("{}", crate::Error::Memory(*.0))]
    Memory(usize),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl IndexFileError {
    pub(super) const CUT_SHORT: Self = Self::Damaged("it is cut short");

    pub(super) fn out_of_memory(refused: nearball_engine::memory::AllocationRefused) -> Self {
        Self::Memory(refused.bytes)
    }
}

/// Reports a damaged file with this `defect`, unless the condition `holds`.
#[inline]
pub(super) fn require(holds: bool, defect: &'static str) -> Result<(), IndexFileError> {
    if holds { Ok(()) } else { Err(IndexFileError::Damaged(defect)) }
}
