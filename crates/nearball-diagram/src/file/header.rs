//! The fixed-size start of a file, which says how long each part is.

use super::cursor::Cursor;
use super::settings::Settings;
use crate::contents::Promise;
use crate::domain::Domain;
use crate::error::{FileFault, require};
use crate::function::Function;
use crate::summary::{Kind, LinearReason, Structure};

/// The bytes that every file begins with. A transfer in text mode would change the high bit or the
/// line ends, and so is detected.
const LABEL: [u8; 8] = *b"\x89NBD\r\n\x1a\n";
/// The kinds, in the order of their numbers in a diagram's file. In a field's file, each is 3
/// higher.
const KINDS: [Kind; 3] =
    [Kind::Cells, Kind::Linear(LinearReason::SmallK), Kind::Linear(LinearReason::Overlap)];

/// A decoded header. In a linear file, the entry width and all counts of the tree are 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) structure: Structure,
    pub(crate) dimension: u8,
    pub(crate) kind: Kind,
    /// Whether the file stores radii. If it does not, all of them are 0.
    pub(crate) has_radii: bool,
    /// Whether a linear diagram stores the caller's own ids. It is false in a diagram with cells,
    /// which always stores ids.
    pub(crate) has_own_ids: bool,
    /// The number of bits in an entry.
    pub(crate) entry_width: u8,
    pub(crate) eps: f64,
    pub(crate) n: u32,
    /// It is 0 if there are `settings`, which then have k.
    pub(crate) k: u32,
    pub(crate) clusters: u32,
    /// The number of balls stored. In a field with cells, it is the number of the far cells'
    /// points.
    pub(crate) witnesses: u32,
    pub(crate) tables: u32,
    pub(crate) holes: u32,
    pub(crate) entries: u32,
    /// The entry of the tree's root.
    pub(crate) root: u32,
    /// The number of distances that a field with cells stores. It is 0 in any other file.
    pub(crate) values: u32,
    /// Only a field that is not [plain](Promise::is_plain) has these.
    pub(crate) settings: Option<Settings>,
}

impl Header {
    /// The size of a diagram's header. A field's header has the same layout, and more at its end.
    pub(super) const COMMON_SIZE: usize = 56;

    /// The least version that can hold the contents, so that earlier releases read what they can.
    pub(super) fn version(&self) -> u32 {
        match (self.structure, self.settings) {
            (Structure::Diagram, _) => 1,
            (Structure::Field, None) => 2,
            (Structure::Field, Some(_)) => 4,
        }
    }

    fn size_in_version(version: u32) -> usize {
        match version {
            2 => Self::COMMON_SIZE + 4,
            4 => Self::COMMON_SIZE + 4 + Settings::SIZE,
            _ => Self::COMMON_SIZE,
        }
    }

    /// The size of the header that begins with `start`.
    pub(super) fn size_of(start: &[u8]) -> usize {
        let version = Cursor(start.get(LABEL.len()..).unwrap_or_default()).u32();
        Self::size_in_version(version.unwrap_or(0))
    }

    /// What the file promises. `D` must be its dimension.
    pub(super) fn promise<const D: usize>(&self) -> Result<Promise<D>, FileFault> {
        let (function, eps) = (Function::KthDistance { k: self.k.into() }, self.eps);
        let plain = Promise { function, is_weighted: false, domain: Domain::Everywhere, eps };
        self.settings.map_or(Ok(plain), |settings| settings.promise(eps))
    }

    pub(super) fn centroid_bytes(&self) -> u64 {
        self.settings.map_or(0, |settings| settings.centroid_bytes)
    }

    fn is_on_sphere(&self) -> bool {
        self.settings.is_some_and(|settings| settings.is_on_sphere())
    }

    fn has_weights(&self) -> bool {
        self.kind != Kind::Cells && self.settings.is_some_and(|settings| settings.is_weighted)
    }

    pub(super) fn has_ids(&self) -> bool {
        (self.kind == Kind::Cells && self.structure == Structure::Diagram) || self.has_own_ids
    }

    pub(super) fn entry_bytes(&self) -> u64 {
        (u64::from(self.entries) * u64::from(self.entry_width)).div_ceil(8)
    }

    /// The size of the whole file, checksum included.
    pub(crate) fn file_size(&self) -> u64 {
        // Each of these is a size in bytes.
        let corner = 8 * u64::from(self.dimension);
        let point = if self.is_on_sphere() { 8 * 3 } else { corner };
        let witness = point
            + 8 * u64::from(self.has_radii)
            + 8 * u64::from(self.has_weights())
            + 4 * u64::from(self.has_ids());
        let tree =
            u64::from(self.tables) + u64::from(self.holes) * (corner + 12) + self.entry_bytes();
        let field = match (self.structure, self.kind) {
            (Structure::Field, Kind::Cells) => {
                2 * corner + 8 * u64::from(self.values) + self.centroid_bytes()
            }
            _ => 0,
        };
        let header = Self::size_in_version(self.version()) as u64;
        header + field + u64::from(self.witnesses) * witness + tree + 4
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let kind = KINDS.iter().position(|&kind| kind == self.kind).unwrap_or(0);
        let kind = (kind + if self.structure == Structure::Field { KINDS.len() } else { 0 }) as u8;
        let Self { n, k, clusters, witnesses, tables, holes, entries, root, .. } = *self;
        out.extend(LABEL);
        out.extend(self.version().to_le_bytes());
        out.extend([
            self.dimension,
            kind,
            u8::from(self.has_radii) | (u8::from(self.has_own_ids) << 1),
            self.entry_width,
        ]);
        out.extend(self.eps.to_le_bytes());
        out.extend(
            [n, k, clusters, witnesses, tables, holes, entries, root]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
        if self.structure == Structure::Field {
            out.extend(self.values.to_le_bytes());
        }
        self.settings.inspect(|settings| settings.encode(out));
    }

    /// Reads and checks the header at the start of `bytes`.
    pub(super) fn decode(bytes: &[u8]) -> Result<Self, FileFault> {
        if bytes.is_empty() || !LABEL.starts_with(&bytes[..bytes.len().min(LABEL.len())]) {
            return Err(FileFault::NotADiagram);
        }
        if bytes.len() < Self::size_of(bytes) {
            return Err(FileFault::Truncated {
                found: bytes.len() as u64,
                expected: Self::size_of(bytes) as u64,
            });
        }
        let mut cursor = Cursor(&bytes[LABEL.len()..]);
        let (version, [dimension, kind, flags, entry_width]) = (cursor.u32()?, cursor.array()?);
        let (structure, kind) = match (version, usize::from(kind).checked_sub(KINDS.len())) {
            (0, _) => return Err(FileFault::Malformed("its version is 0")),
            (1, _) => (Structure::Diagram, usize::from(kind)),
            (2, Some(kind)) => (Structure::Field, kind),
            (4, Some(kind)) => (Structure::Field, kind),
            (4, None) => return Err(FileFault::Malformed("its kind is unknown")),
            (3, _) => return Err(FileFault::IsIndex),
            _ => return Err(FileFault::NewerVersion(version)),
        };
        require((1..=6).contains(&dimension), "its dimension is not from 1 to 6")?;
        require(kind < KINDS.len() && flags < 4, "its kind is unknown")?;
        let mut header = Self {
            structure,
            dimension,
            kind: KINDS[kind],
            has_radii: flags & 1 != 0,
            has_own_ids: flags & 2 != 0,
            entry_width,
            eps: cursor.f64()?,
            n: cursor.u32()?,
            k: cursor.u32()?,
            clusters: cursor.u32()?,
            witnesses: cursor.u32()?,
            tables: cursor.u32()?,
            holes: cursor.u32()?,
            entries: cursor.u32()?,
            root: cursor.u32()?,
            values: if structure == Structure::Field { cursor.u32()? } else { 0 },
            settings: None,
        };
        if version == 4 {
            header.settings = Some(Settings::decode(&mut cursor, header.n)?);
        }
        header.check().map(|()| header)
    }

    /// Checks that the numbers are in range, and that the counts suit the kind.
    fn check(&self) -> Result<(), FileFault> {
        let is_k_valid =
            if self.settings.is_some() { self.k == 0 } else { (1..=self.n).contains(&self.k) };
        require(self.n < 1 << 31 && is_k_valid, "its k or n is out of range")?;
        require(0.0 < self.eps && self.eps < 1.0, "its eps is out of range")?;
        let is_field = self.structure == Structure::Field;
        let consistent = if self.kind == Kind::Cells {
            let are_answers_valid = if is_field {
                (1..1 << 31).contains(&self.values)
                    && self.centroid_bytes() < 1 << 40
                    && (self.witnesses <= self.clusters || self.settings.is_some())
                    && !self.has_radii
            } else {
                (1..=self.n).contains(&self.witnesses)
            };
            are_answers_valid && (1..=32).contains(&self.entry_width) && !self.has_own_ids
        } else {
            let tree =
                [self.clusters, self.tables, self.holes, self.entries, self.root, self.values];
            self.witnesses == self.n
                && self.entry_width == 0
                && self.n > 0
                && tree == [0; 6]
                && self.centroid_bytes() == 0
                && !(self.is_on_sphere() && self.has_radii)
                && !(is_field && self.has_own_ids)
        };
        require(consistent, "its counts do not fit its kind")
    }
}
