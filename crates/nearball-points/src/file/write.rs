//! Writes the file a chunk at a time, so that saving takes no memory that grows with the index.

use std::array::from_fn;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use nearball_engine::Metric;
use nearball_save::Target;

use super::ITEMS_PER_CHUNK;
use super::error::IndexFileError;
use super::header::{Geometry, Header};
use crate::index::PointIndex;
use crate::places::place_of;
use crate::sphere::SphereIndex;

/// An index that is about to be written.
pub struct Contents<'a> {
    header: Header,
    items: &'a dyn Items,
    /// On a sphere, the longitudes and latitudes as they were given, if they are still known.
    places: Option<&'a [[f64; 2]]>,
    notes: &'a [u8],
}

impl<'a> Contents<'a> {
    /// An index whose distances are to be measured in `metric`.
    pub fn flat<const D: usize>(index: &'a PointIndex<D>, metric: Metric) -> Self {
        let period = |axis: usize| index.tree.periods()?.0.get(axis).copied();
        let header = Header {
            dimension: D,
            geometry: Geometry::Flat(metric),
            len: index.len(),
            has_radii: index.tree.has_radii(),
            periods: from_fn(|axis| period(axis).filter(|period| period.is_finite())),
            notes_size: 0,
        };
        Self { header, items: index, places: None, notes: &[] }
    }

    /// An index on a sphere. `places` are those that it was built from. Without them, they are worked
    /// out from its vectors, to within rounding.
    #[inline]
    pub fn sphere(index: &'a SphereIndex, places: Option<&'a [[f64; 2]]>) -> Self {
        let flat = Self::flat(&index.vectors, Metric::Euclidean);
        let header = Header { geometry: Geometry::of_arcs(index.arcs), ..flat.header };
        Self { header, places, ..flat }
    }

    /// Adds a front end's notes, such as the names of the columns.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if they take 4 GiB or more.
    pub fn with_notes(self, notes: &'a [u8]) -> Result<Self, IndexFileError> {
        let notes_size =
            notes.len().try_into().map_err(|_| io::Error::from(io::ErrorKind::FileTooLarge))?;
        Ok(Self { header: Header { notes_size, ..self.header }, notes, ..self })
    }

    /// The number of bytes that [`Self::write_to`] writes.
    pub fn file_size(&self) -> usize {
        self.header.file_size()
    }

    /// Saves so that a failure leaves any old file at `path` whole.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if the file cannot be written.
    pub fn save(&self, path: &Path) -> Result<(), IndexFileError> {
        let mut target = Target::open(path)?;
        self.write_to(&mut target)?;
        Ok(target.commit()?)
    }

    /// Writes the bytes of the file.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Io`] if writing fails.
    pub fn write_to(&self, writer: &mut dyn Write) -> Result<(), IndexFileError> {
        let Self { header, items, places, notes } = *self;
        let mut checksum = crc32fast::Hasher::new();
        let mut write = |bytes: &[u8]| {
            checksum.update(bytes);
            writer.write_all(bytes)
        };
        let chunks = |len: usize| {
            (0..len)
                .step_by(ITEMS_PER_CHUNK)
                .map(move |first| first..len.min(first + ITEMS_PER_CHUNK))
        };
        write(&header.encode())?;
        let mut bytes = Vec::new();
        for positions in chunks(header.len) {
            bytes.clear();
            items.encode(positions, &mut bytes);
            write(&bytes)?;
        }
        for ids in chunks(header.angle_count() / 2) {
            let place = |id: usize| places.map_or_else(|| items.place(id), |places| places[id]);
            bytes.clear();
            ids.flat_map(place).for_each(|angle| bytes.extend(angle.to_le_bytes()));
            write(&bytes)?;
        }
        write(notes)?;
        writer.write_all(&checksum.finalize().to_le_bytes())?;
        Ok(writer.flush()?)
    }
}

/// The items of an index of any dimension.
trait Items: Sync {
    /// Appends the bytes of the items at these positions in the tree.
    fn encode(&self, positions: Range<usize>, bytes: &mut Vec<u8>);
    /// The longitude and the latitude of an item that is a unit vector.
    fn place(&self, id: usize) -> [f64; 2];
}

impl<const D: usize> Items for PointIndex<D> {
    fn encode(&self, positions: Range<usize>, bytes: &mut Vec<u8>) {
        for position in positions {
            let (center, radius) = self.tree.item(position);
            bytes.extend_from_slice(center.map(f64::to_le_bytes).as_flattened());
            if self.tree.has_radii() {
                bytes.extend_from_slice(&radius.to_le_bytes());
            }
            bytes.extend_from_slice(&(self.tree.id(position) as u32).to_le_bytes());
        }
    }

    fn place(&self, id: usize) -> [f64; 2] {
        let (center, _) = self.tree.item(self.positions[id] as usize);
        place_of(from_fn(|axis| center.get(axis).copied().unwrap_or(0.0)))
    }
}
