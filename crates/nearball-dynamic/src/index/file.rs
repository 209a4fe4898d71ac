//! Saves and loads an [`Index`] with its metric, its box and its sphere's radius.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use nearball::points::file::{Contents, Geometry, Header, Reader};
use nearball::range::RangeIndex;
use nearball::{BallIndex, IndexFileError};

use super::{Body, Index};
use crate::error::Error;
use crate::in_dimension;
use crate::metric::Metric;
use crate::space::Space;

/// # Files
///
/// ```
/// # use nearball_dynamic::{Balls, Index, Metric, Space};
/// let index = Index::new(Balls::new(2, &[3.0, 4.0], None)?, &Space::new(Metric::Manhattan))?;
/// let mut file = Vec::new();
/// index.write_to(&mut file)?;
/// let loaded = Index::read_from(&mut &file[..])?;
/// assert_eq!(loaded.queries(&[0.0, 0.0])?.kth_distances(&[1])?, [7.0]);
/// # Ok::<(), nearball_dynamic::Error>(())
/// ```
impl Index {
    /// Saves an `.nbd` file that every later release loads. A failure leaves any old file whole.
    ///
    /// # Errors
    ///
    /// [`Error::IndexFile`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self.contents().save(path.as_ref())?)
    }

    /// Loads an index without building it again, after checking all of its file. It gives the same
    /// answers as the one that was saved, ids included.
    ///
    /// # Errors
    ///
    /// [`Error::IndexFile`] if the file is damaged, holds no index or cannot be read, and
    /// [`Error::Search`] with `Memory` if the index does not fit.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_from(&mut File::open(path).map_err(IndexFileError::from)?)
    }

    /// Writes the bytes of the file.
    ///
    /// # Errors
    ///
    /// [`Error::IndexFile`] if writing fails.
    pub fn write_to(&self, writer: &mut dyn Write) -> Result<(), Error> {
        Ok(self.contents().write_to(writer)?)
    }

    /// [`load`](Self::load) from a stream, which must end where the file does.
    ///
    /// # Errors
    ///
    /// As for [`load`](Self::load).
    pub fn read_from(reader: &mut dyn Read) -> Result<Self, Error> {
        Ok(Self::read_with_notes(reader)?.0)
    }

    /// What its file holds. A front end adds its notes to that.
    #[doc(hidden)]
    pub fn contents(&self) -> Contents<'_> {
        match &self.body {
            Body::Cartesian(index) => {
                index.contents(self.space.metric.for_batch().unwrap_or_default())
            }
            Body::Sphere { index, places } => Contents::sphere(index, Some(places.as_chunks().0)),
        }
    }

    /// [`Self::read_from`], which also gives a front end's notes.
    #[doc(hidden)]
    pub fn read_with_notes(reader: &mut dyn Read) -> Result<(Self, Vec<u8>), Error> {
        let file = Reader::new(reader)?;
        let Header { dimension, geometry, periods, .. } = file.header;
        match geometry {
            Geometry::Flat(saved) => {
                let (body, appendix) = in_dimension!(dimension, D => {
                    let (points, appendix) = file.flat::<D>(saved)?;
                    (Body::Cartesian(Box::new(BallIndex::from(RangeIndex::from(points)))), appendix)
                });
                let metric =
                    Metric::ALL.iter().copied().find(|metric| metric.for_batch() == Some(saved));
                let space =
                    Space { periods: periods.into(), ..Space::new(metric.unwrap_or_default()) };
                Ok((Self { body, dimension, space: space.in_full(dimension) }, appendix.notes))
            }
            Geometry::Sphere { radius } => {
                let (index, appendix) = file.sphere()?;
                let body = Body::Sphere { index: Box::new(index), places: appendix.places };
                let space = Space { sphere_radius: radius, ..Space::new(Metric::Sphere) };
                Ok((Self { body, dimension: 2, space }, appendix.notes))
            }
        }
    }
}
