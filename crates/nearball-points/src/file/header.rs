//! The fixed-size start of the file, which says what it holds and how long each part is.

use std::array::from_fn;

use nearball_engine::{Arcs, Metric};
use nearball_quadtree::MAX_MAGNITUDE;

use super::error::{IndexFileError, require};
use crate::error::check_shape;

/// The bytes that every `.nbd` file begins with.
const LABEL: [u8; 8] = *b"\x89NBD\r\n\x1a\n";
/// The metrics in the order of their numbers. The number after theirs is the sphere's.
const METRICS: [Metric; 3] = [Metric::Euclidean, Metric::Manhattan, Metric::Chebyshev];

/// Whether a file with these first bytes says that it holds an index. Twelve are enough.
pub fn is_index(start: &[u8]) -> bool {
    start.strip_prefix(&LABEL).is_some_and(|rest| rest.starts_with(&Header::VERSION.to_le_bytes()))
}

/// How the distances of a saved index are measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Geometry {
    Flat(Metric),
    /// The items are unit vectors. Arcs are in degrees, unless there is a radius.
    Sphere {
        radius: Option<f64>,
    },
}

impl Geometry {
    pub(super) fn of_arcs(arcs: Arcs) -> Self {
        Self::Sphere { radius: (arcs != Arcs::DEGREES).then_some(arcs.per_radian) }
    }

    /// Completes the words "an index" for a message.
    pub(super) fn describe(self, dimension: usize) -> String {
        match self {
            Self::Flat(metric) => format!("of dimension {dimension} in the {metric:?} metric"),
            Self::Sphere { .. } => "on a sphere".into(),
        }
    }
}

/// A header whose numbers are in range, and fit each other.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// The number of coordinates of an item, which is 3 on a sphere.
    pub dimension: usize,
    pub geometry: Geometry,
    pub(super) len: usize,
    pub(super) has_radii: bool,
    /// It is `None` for an open axis, and past the dimension.
    pub periods: [Option<f64>; 6],
    pub(super) notes_size: u32,
}

impl Header {
    pub const VERSION: u32 = 3;
    /// The size of a header, with the checksum of its own that ends it.
    pub(super) const SIZE: usize = 84;

    pub(super) fn item_size(&self) -> usize {
        8 * (self.dimension + usize::from(self.has_radii)) + 4
    }

    /// The number of longitudes and latitudes that follow the items.
    pub(super) fn angle_count(&self) -> usize {
        if matches!(self.geometry, Geometry::Sphere { .. }) { 2 * self.len } else { 0 }
    }

    pub(super) fn file_size(&self) -> usize {
        let body = self.len * self.item_size() + 8 * self.angle_count();
        Self::SIZE + body + self.notes_size as usize + 4
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let (metric, radius) = match self.geometry {
            Geometry::Flat(metric) => (METRICS.iter().take_while(|&&m| m != metric).count(), None),
            Geometry::Sphere { radius } => (METRICS.len(), radius),
        };
        let mut bytes = LABEL.to_vec();
        bytes.extend(Self::VERSION.to_le_bytes());
        bytes.extend([self.dimension as u8, metric as u8, self.has_radii.into(), 0]);
        bytes.extend([self.len as u32, self.notes_size].map(u32::to_le_bytes).as_flattened());
        for length in [radius].iter().chain(&self.periods) {
            bytes.extend(length.unwrap_or(0.0).to_le_bytes());
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads and checks a header, from as many of its bytes as the file has.
    pub(super) fn decode(bytes: &[u8]) -> Result<Self, IndexFileError> {
        if bytes.is_empty() || !LABEL.starts_with(&bytes[..bytes.len().min(LABEL.len())]) {
            return Err(IndexFileError::NotAnIndex);
        }
        let word = |at: usize| {
            let word = bytes.get(at..).and_then(<[u8]>::first_chunk);
            word.copied().map(u32::from_le_bytes).ok_or(IndexFileError::CUT_SHORT)
        };
        match word(8)? {
            0 => return Err(IndexFileError::Damaged("its version is 0")),
            1 | 2 | 4 => return Err(IndexFileError::IsDiagram),
            Self::VERSION => {}
            later => return Err(IndexFileError::NewerVersion(later)),
        }
        let checksum = word(Self::SIZE - 4)?;
        require(
            checksum == crc32fast::hash(&bytes[..Self::SIZE - 4]),
            "its header's checksum does not match",
        )?;

        let [dimension, metric, flags, spare] = word(12)?.to_le_bytes().map(usize::from);
        require(metric <= METRICS.len() && flags <= 1 && spare == 0, "its kind is unknown")?;
        let [radius, periods @ ..]: [_; 7] = from_fn(|i| {
            Some(f64::from_le_bytes(bytes[24..].as_chunks().0[i])).filter(|&length| length != 0.0)
        });
        let is_valid = |length: &f64| 0.0 < *length && *length <= MAX_MAGNITUDE;
        require(
            periods.iter().chain([&radius]).flatten().all(is_valid),
            "a length is out of range",
        )?;
        let (len, has_radii) = (word(16)? as usize, flags == 1);
        require(check_shape(dimension, len).is_ok(), "its dimension or its n is out of range")?;
        let are_open = |periods: &[Option<f64>]| periods.iter().all(Option::is_none);
        let (geometry, is_consistent) = match METRICS.get(metric) {
            Some(&metric) => {
                (Geometry::Flat(metric), radius.is_none() && are_open(&periods[dimension..]))
            }
            None => {
                (Geometry::Sphere { radius }, dimension == 3 && !has_radii && are_open(&periods))
            }
        };
        require(is_consistent, "its settings do not fit its metric")?;
        Ok(Self { dimension, geometry, len, has_radii, periods, notes_size: word(20)? })
    }
}
