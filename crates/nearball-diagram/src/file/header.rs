//! The fixed-size start of a file, which says how long each part is.

use super::Cursor;
use crate::diagram::{Body, Diagram};
use crate::error::{FileFault, require};
use crate::summary::{Kind, LinearReason};

/// The high bit and the line ends show up a transfer in text mode.
const LABEL: [u8; 8] = *b"\x89NBD\r\n\x1a\n";
/// The version that this release writes, and the newest that it reads.
pub(crate) const VERSION: u32 = 1;
/// The kinds, by their code.
const KINDS: [Kind; 3] =
    [Kind::Cells, Kind::Linear(LinearReason::SmallK), Kind::Linear(LinearReason::Overlap)];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) dimension: u8,
    pub(crate) kind: Kind,
    pub(crate) has_radii: bool,
    /// Whether a linear diagram stores ids. One with cells always does.
    pub(crate) is_renamed: bool,
    pub(crate) entry_width: u8,
    pub(crate) eps: f64,
    pub(crate) n: u32,
    pub(crate) k: u32,
    pub(crate) clusters: u32,
    pub(crate) witnesses: u32,
    pub(crate) tables: u32,
    pub(crate) holes: u32,
    pub(crate) entries: u32,
    pub(crate) root: u32,
}

impl Header {
    pub(crate) const SIZE: usize = 56;

    pub(crate) fn of<const D: usize>(diagram: &Diagram<D>) -> Self {
        let common = Self {
            dimension: D as u8,
            kind: diagram.kind(),
            has_radii: false,
            is_renamed: false,
            entry_width: 0,
            eps: diagram.eps,
            n: diagram.n as u32,
            k: diagram.k as u32,
            clusters: 0,
            witnesses: diagram.n as u32,
            tables: 0,
            holes: 0,
            entries: 0,
            root: 0,
        };
        match &diagram.body {
            Body::Linear { index, ids, .. } => Self {
                has_radii: index.balls().any(|ball| ball.radius > 0.0),
                is_renamed: !ids.is_empty(),
                ..common
            },
            Body::Cells { tree, witnesses, clusters } => Self {
                has_radii: !witnesses.radii.is_empty(),
                entry_width: tree.parts().entries.width(),
                clusters: *clusters as u32,
                witnesses: witnesses.len() as u32,
                tables: tree.parts().strides.len() as u32,
                holes: tree.parts().holes.len() as u32,
                entries: tree.parts().entries.len() as u32,
                root: tree.parts().root,
                ..common
            },
        }
    }

    pub(super) fn has_ids(&self) -> bool {
        self.kind == Kind::Cells || self.is_renamed
    }

    pub(super) fn entry_bytes(&self) -> u64 {
        (u64::from(self.entries) * u64::from(self.entry_width)).div_ceil(8)
    }

    /// The size of the whole file, checksum included.
    pub(crate) fn file_size(&self) -> u64 {
        let center = 8 * u64::from(self.dimension);
        let witness = center + 8 * u64::from(self.has_radii) + 4 * u64::from(self.has_ids());
        let tree =
            u64::from(self.tables) + u64::from(self.holes) * (center + 12) + self.entry_bytes();
        Self::SIZE as u64 + u64::from(self.witnesses) * witness + tree + 4
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let kind = KINDS.iter().position(|&kind| kind == self.kind).unwrap_or(0) as u8;
        let Self { n, k, clusters, witnesses, tables, holes, entries, root, .. } = *self;
        out.extend(LABEL);
        out.extend(VERSION.to_le_bytes());
        out.extend([
            self.dimension,
            kind,
            u8::from(self.has_radii) | (u8::from(self.is_renamed) << 1),
            self.entry_width,
        ]);
        out.extend(self.eps.to_le_bytes());
        out.extend(
            [n, k, clusters, witnesses, tables, holes, entries, root]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
    }

    /// Reads and checks the header at the start of `bytes`.
    pub(super) fn decode(bytes: &[u8]) -> Result<Self, FileFault> {
        if bytes.is_empty() || !LABEL.starts_with(&bytes[..bytes.len().min(LABEL.len())]) {
            return Err(FileFault::NotADiagram);
        }
        if bytes.len() < Self::SIZE {
            return Err(FileFault::Truncated {
                found: bytes.len() as u64,
                expected: Self::SIZE as u64,
            });
        }
        let mut cursor = Cursor(&bytes[LABEL.len()..]);
        match cursor.u32()? {
            VERSION => {}
            0 => return Err(FileFault::Malformed("its version is 0")),
            newer => return Err(FileFault::NewerVersion(newer)),
        }
        let [dimension, kind, flags, entry_width] = cursor.array()?;
        require((1..=6).contains(&dimension), "its dimension is not from 1 to 6")?;
        require(usize::from(kind) < KINDS.len() && flags < 4, "its kind is unknown")?;
        let header = Self {
            dimension,
            kind: KINDS[usize::from(kind)],
            has_radii: flags & 1 != 0,
            is_renamed: flags & 2 != 0,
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
        };
        header.check().map(|()| header)
    }

    fn check(&self) -> Result<(), FileFault> {
        require(self.n < 1 << 31 && (1..=self.n).contains(&self.k), "its k or n is out of range")?;
        require(0.0 < self.eps && self.eps < 1.0, "its eps is out of range")?;
        let consistent = if self.kind == Kind::Cells {
            (1..=self.n).contains(&self.witnesses)
                && (1..=32).contains(&self.entry_width)
                && !self.is_renamed
        } else {
            let tree = [self.clusters, self.tables, self.holes, self.entries, self.root];
            self.witnesses == self.n && self.entry_width == 0 && tree == [0; 5]
        };
        require(consistent, "its counts do not fit its kind")
    }
}
