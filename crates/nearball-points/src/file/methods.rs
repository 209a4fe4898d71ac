//! The calls with which users save and load an index.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use nearball_engine::Metric;

use super::{Contents, IndexFileError, Reader};
use crate::index::PointIndex;
use crate::sphere::SphereIndex;

/// # Files
///
/// These need the feature `save`.
///
/// ```
/// use nearball_points::PointIndex;
///
/// let mut file = Vec::new();
/// PointIndex::new(&[[0.0, 0.0], [3.0, 4.0]])?.write_to(&mut file)?;
/// let loaded = PointIndex::<2>::read_from(&file[..])?;
/// assert_eq!(loaded.kth_nearest(&[0.0, 0.0], 2, 0.0)?.distance, 5.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl<const D: usize> PointIndex<D> {
    /// Saves an `.nbd` file that every later release loads. A failure leaves any old file whole.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), IndexFileError> {
        Contents::flat(self, Metric::Euclidean).save(path.as_ref())
    }

    /// Loads an index without building it again, after checking all of its file. It gives the same
    /// answers as the one that was saved, ids included.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Mismatch`] if the index has another dimension, or was saved for another metric
    /// than the Euclidean, as only `nearball-dynamic` and its users can. The other variants name a file
    /// that is damaged, holds no index, cannot be read, or does not fit in memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, IndexFileError> {
        Self::read_from(File::open(path)?)
    }

    /// Writes the bytes of the file. They are the same at any thread count.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if writing fails.
    pub fn write_to(&self, mut writer: impl Write) -> Result<(), IndexFileError> {
        Contents::flat(self, Metric::Euclidean).write_to(&mut writer)
    }

    /// [`load`](Self::load) from a stream or a byte slice, which must end where the file does.
    ///
    /// # Errors
    ///
    /// As for [`load`](Self::load).
    pub fn read_from(mut reader: impl Read) -> Result<Self, IndexFileError> {
        Ok(Reader::new(&mut reader)?.flat(Metric::Euclidean)?.0)
    }
}

/// # Files
///
/// These need the feature `save`. The file keeps the sphere's radius.
impl SphereIndex {
    /// As [`PointIndex::save`].
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), IndexFileError> {
        Contents::sphere(self, None).save(path.as_ref())
    }

    /// As [`PointIndex::load`].
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Mismatch`] if the index is not on a sphere, and otherwise as for that call.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, IndexFileError> {
        Self::read_from(File::open(path)?)
    }

    /// As [`PointIndex::write_to`].
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if writing fails.
    pub fn write_to(&self, mut writer: impl Write) -> Result<(), IndexFileError> {
        Contents::sphere(self, None).write_to(&mut writer)
    }

    /// As [`PointIndex::read_from`].
    ///
    /// # Errors
    ///
    /// As for [`load`](Self::load).
    pub fn read_from(mut reader: impl Read) -> Result<Self, IndexFileError> {
        Ok(Reader::new(&mut reader)?.sphere()?.0)
    }
}
