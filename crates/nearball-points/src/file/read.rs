//! Reads the file a chunk at a time, and checks every number in it.
//!
//! The header has a checksum of its own, so a damaged count is found before any memory is asked for.
//! The leaves are then reserved, but first touched as their bytes arrive.

use std::array::from_fn;
use std::io::{ErrorKind, Read};
use std::sync::Arc;

use nearball_engine::{Arcs, Assembly, Metric, Tree, memory};
use nearball_quadtree::MAX_MAGNITUDE;

use super::ITEMS_PER_CHUNK;
use super::error::{IndexFileError, require};
use super::header::{Geometry, Header};
use crate::error::check_periods;
use crate::index::PointIndex;
use crate::places::is_unit_vector;
use crate::sphere::SphereIndex;

/// What a file holds beside its index.
#[derive(Debug)]
pub struct Appendix {
    /// On a sphere, each item's longitude and latitude, in the order of the ids.
    pub places: Vec<f64>,
    pub notes: Vec<u8>,
}

/// A file of which the header has been read.
pub struct Reader<'a> {
    pub header: Header,
    source: &'a mut dyn Read,
    checksum: crc32fast::Hasher,
    /// The bytes that were read last.
    chunk: Vec<u8>,
}

impl<'a> Reader<'a> {
    /// Reads the header.
    ///
    /// # Errors
    ///
    /// Any [`IndexFileError`] that the header can cause.
    pub fn new(source: &'a mut dyn Read) -> Result<Self, IndexFileError> {
        let (mut chunk, mut checksum) = (Vec::new(), crc32fast::Hasher::new());
        source.take(Header::SIZE as u64).read_to_end(&mut chunk)?;
        checksum.update(&chunk);
        Ok(Self { header: Header::decode(&chunk)?, source, checksum, chunk })
    }

    /// Reads the rest of a file of dimension `D`, which was saved for `metric`.
    ///
    /// # Errors
    ///
    /// [`IndexFileError::Mismatch`] for any other file, and the errors of damage, memory and reading.
    pub fn flat<const D: usize>(
        mut self,
        metric: Metric,
    ) -> Result<(PointIndex<D>, Appendix), IndexFileError> {
        if (self.header.dimension, self.header.geometry) != (D, Geometry::Flat(metric)) {
            return Err(self.mismatch(Geometry::Flat(metric).describe(D)));
        }
        Ok((self.index()?, self.finish()?))
    }

    /// Reads the rest of a file on a sphere.
    ///
    /// # Errors
    ///
    /// As for [`Self::flat`].
    #[inline]
    pub fn sphere(mut self) -> Result<(SphereIndex, Appendix), IndexFileError> {
        let Geometry::Sphere { radius } = self.header.geometry else {
            return Err(self.mismatch(Geometry::Sphere { radius: None }.describe(3)));
        };
        let arcs = radius.map_or(Arcs::DEGREES, |per_radian| Arcs { per_radian });
        Ok((SphereIndex { vectors: self.index()?, arcs }, self.finish()?))
    }

    fn mismatch(&self, expected: String) -> IndexFileError {
        let found = self.header.geometry.describe(self.header.dimension);
        IndexFileError::Mismatch { found, expected }
    }

    fn index<const D: usize>(&mut self) -> Result<PointIndex<D>, IndexFileError> {
        let read = || {
            let tree = self.tree::<D>()?;
            let positions = positions_by_id(tree.len(), &|position| tree.id(position))?;
            Ok(PointIndex { tree, positions, identity: Arc::new(()) })
        };
        memory::catch_refusal(read).map_err(IndexFileError::out_of_memory)?
    }

    fn tree<const D: usize>(&mut self) -> Result<Tree<D>, IndexFileError> {
        let (Header { len, has_radii, periods, geometry, .. }, size) =
            (self.header, self.header.item_size());
        let periods: [_; D] = from_fn(|axis| periods[axis]);
        let ranges = periods.map(|period| {
            period.map_or(-MAX_MAGNITUDE..=MAX_MAGNITUDE, |period| 0.0..=period.next_down())
        });
        let is_sphere = matches!(geometry, Geometry::Sphere { .. });
        let mut assembly = Assembly::new(len, has_radii);
        self.for_each_chunk(len, size, &mut |items| {
            for item in items.chunks_exact(size) {
                let (numbers, id) = item.as_chunks();
                let center: [f64; D] = from_fn(|axis| f64::from_le_bytes(numbers[axis]));
                let radius = numbers.get(D).copied().map_or(0.0, f64::from_le_bytes);
                let is_valid = ranges.iter().zip(&center).all(|(range, x)| range.contains(x))
                    && (0.0..=MAX_MAGNITUDE).contains(&radius)
                    && (!is_sphere || is_unit_vector(&center));
                require(is_valid, "a coordinate or a radius is out of range")?;
                assembly.push(center, radius, u32::from_le_bytes(id.as_chunks().0[0]));
            }
            Ok(())
        })?;
        // The header has checked the periods.
        Ok(assembly.finish(check_periods(periods).unwrap_or_default()))
    }

    /// Reads what follows the items, and checks that the file is whole and ends there.
    fn finish(mut self) -> Result<Appendix, IndexFileError> {
        let (mut places, mut notes) = (Vec::new(), Vec::new());
        self.for_each_chunk(self.header.angle_count(), 8, &mut |angles| {
            let angles = angles.as_chunks().0.iter().copied().map(f64::from_le_bytes);
            memory::try_extend(&mut places, angles).map_err(IndexFileError::out_of_memory)
        })?;
        let is_place = |&[longitude, latitude]: &[f64; 2]| {
            longitude.abs() <= MAX_MAGNITUDE && latitude.abs() <= 90.0
        };
        require(places.as_chunks().0.iter().all(is_place), "a place is out of range")?;
        places.shrink_to_fit();
        self.for_each_chunk(self.header.notes_size as usize, 1, &mut |bytes| {
            memory::try_extend(&mut notes, bytes.iter().copied())
                .map_err(IndexFileError::out_of_memory)
        })?;
        let expected = self.checksum.clone().finalize().to_le_bytes();
        require(self.next_chunk(expected.len())? == expected, "its checksum does not match")?;
        let surplus = self.source.take(1).read_to_end(&mut self.chunk)?;
        require(surplus == 0, "it is longer than its header says")?;
        Ok(Appendix { places, notes })
    }

    /// Shows `visit` the next `count` values of `size` bytes each, some at a time.
    fn for_each_chunk(
        &mut self,
        count: usize,
        size: usize,
        visit: &mut dyn FnMut(&[u8]) -> Result<(), IndexFileError>,
    ) -> Result<(), IndexFileError> {
        for first in (0..count).step_by(ITEMS_PER_CHUNK) {
            visit(self.next_chunk(size * ITEMS_PER_CHUNK.min(count - first))?)?;
        }
        Ok(())
    }

    fn next_chunk(&mut self, size: usize) -> Result<&[u8], IndexFileError> {
        self.chunk.resize(size, 0);
        self.source.read_exact(&mut self.chunk).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => IndexFileError::CUT_SHORT,
            _ => error.into(),
        })?;
        self.checksum.update(&self.chunk);
        Ok(&self.chunk)
    }
}

/// The position of each id, if the `len` items have each id from 0 once.
fn positions_by_id(len: usize, id_at: &dyn Fn(usize) -> usize) -> Result<Vec<u32>, IndexFileError> {
    const MISSING: u32 = u32::MAX;
    let mut positions = memory::try_filled(len, MISSING).map_err(IndexFileError::out_of_memory)?;
    for position in 0..len {
        if let Some(slot) = positions.get_mut(id_at(position)) {
            *slot = position as u32;
        }
    }
    require(!positions.contains(&MISSING), "an id is repeated or out of range")?;
    Ok(positions)
}
