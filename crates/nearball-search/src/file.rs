//! Saves and loads a [`BallIndex`], whose file is that of the [`PointIndex`] inside it.

use std::io::{Read, Write};
use std::path::Path;

use nearball_points::{IndexFileError, PointIndex};
use nearball_range::RangeIndex;

use crate::index::BallIndex;

/// # Files
///
/// These need the feature `save`, which the crate `nearball` turns on.
///
/// ```
/// use nearball_search::{Ball, BallIndex};
///
/// let mut file = Vec::new();
/// BallIndex::new(&[Ball::new([3.0, 4.0], 1.0)])?.write_to(&mut file)?;
/// let loaded = BallIndex::<2>::read_from(&file[..])?;
/// assert_eq!(loaded.kth_nearest(&[0.0, 0.0], 1, 0.0)?.distance, 4.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl<const D: usize> BallIndex<D> {
    /// Saves an `.nbd` file that every later release loads. A failure leaves any old file whole.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), IndexFileError> {
        self.points().save(path)
    }

    /// Loads an index without building it again, after checking all of its file. It gives the same
    /// answers as the one that was saved, ids included.
    ///
    /// # Errors
    ///
    /// As for [`PointIndex::load`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, IndexFileError> {
        Ok(RangeIndex::from(PointIndex::load(path)?).into())
    }

    /// Writes the bytes of the file. They are the same at any thread count.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if writing fails.
    pub fn write_to(&self, writer: impl Write) -> Result<(), IndexFileError> {
        self.points().write_to(writer)
    }

    /// [`load`](Self::load) from a stream or a byte slice, which must end where the file does.
    ///
    /// # Errors
    ///
    /// As for [`PointIndex::load`].
    pub fn read_from(reader: impl Read) -> Result<Self, IndexFileError> {
        Ok(RangeIndex::from(PointIndex::read_from(reader)?).into())
    }
}
