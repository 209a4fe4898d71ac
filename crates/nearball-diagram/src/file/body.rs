//! The body of a file: the answers and the tree, which lie between the header and the checksum.

use nearball_points::memory;
use nearball_quadtree::{Aabb, Grid, NumberFault};

use super::cursor::Cursor;
use super::header::Header;
use super::numbers::{OUT_OF_RANGE, decode_points, encode_reals};
use super::settings::Settings;
use super::{centroids, linear};
use crate::answers::{Answers, FieldAnswers, MAX_DISTANCE, Witnesses};
use crate::contents::{Body, Contents, Promise};
use crate::domain::Domain;
use crate::error::{Error, FileFault, require};
use crate::packed::{BitArray, Hole, PackedTree, RawTree};
use crate::summary::{Kind, PerRule, Structure};

/// Answers that can be written to a file and read back.
pub(crate) trait StoredAnswers<const D: usize>: Answers<D> + Sized {
    const STRUCTURE: Structure;

    /// Enters the numbers of answers in `header`.
    fn describe(&self, header: &mut Header);
    fn encode(&self, domain: &Domain<D>, out: &mut Vec<u8>);
    fn decode(header: &Header, domain: &Domain<D>, cursor: &mut Cursor<'_>) -> Result<Self, Error>;
}

impl<const D: usize> StoredAnswers<D> for Witnesses<D> {
    const STRUCTURE: Structure = Structure::Diagram;

    fn describe(&self, header: &mut Header) {
        (header.witnesses, header.has_radii) = (self.len() as u32, !self.radii.is_empty());
    }

    fn encode(&self, _: &Domain<D>, out: &mut Vec<u8>) {
        encode_reals(self.centers.as_flattened().iter().chain(&self.radii).copied(), out);
        out.extend(self.ids.iter().flat_map(|id| id.to_le_bytes()));
    }

    fn decode(header: &Header, _: &Domain<D>, cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let centers = cursor.many(header.witnesses, Cursor::point)?;
        let radii =
            cursor.many(if header.has_radii { header.witnesses } else { 0 }, Cursor::f64)?;
        let are_valid = NumberFault::check_point(centers.as_flattened()).is_ok()
            && radii.iter().all(|&radius| NumberFault::check_length(radius).is_ok());
        require(are_valid, OUT_OF_RANGE)?;
        Ok(Self { centers, radii, ids: cursor.many(header.witnesses, Cursor::u32)? })
    }
}

impl<const D: usize> StoredAnswers<D> for FieldAnswers<D> {
    const STRUCTURE: Structure = Structure::Field;

    fn describe(&self, header: &mut Header) {
        (header.witnesses, header.values) = (self.points.len() as u32, self.values.len() as u32);
        if let Some(settings) = &mut header.settings {
            settings.centroid_bytes = self.centroid_bytes as u64;
        }
    }

    fn encode(&self, domain: &Domain<D>, out: &mut Vec<u8>) {
        let points = self.points.iter().flat_map(|point| &point[..domain.point_width()]);
        let corners = self.bounds.min.iter().chain(&self.bounds.max);
        encode_reals(corners.chain(points).chain(&self.values).copied(), out);
        centroids::encode(&self.centroids, |byte| out.push(byte));
    }

    fn decode(header: &Header, domain: &Domain<D>, cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let bounds = Aabb { min: cursor.point()?, max: cursor.point()? };
        let points = decode_points(header.witnesses, domain, cursor)?;
        let values = cursor.many(header.values, Cursor::f64)?;
        let centroids = centroids::decode(cursor.take(header.centroid_bytes() as usize)?)?;
        let are_valid = NumberFault::check_point([bounds.min, bounds.max].as_flattened()).is_ok()
            && bounds.contains(&bounds.min)
            && values.iter().all(|value| (0.0..=MAX_DISTANCE).contains(value));
        require(are_valid, OUT_OF_RANGE)?;
        Ok(Self {
            values,
            centroid_bytes: centroids::encoded_size(&centroids),
            centroids,
            points,
            bounds,
        })
    }
}

/// The header of the file that holds `contents`.
pub(super) fn describe<const D: usize, A: StoredAnswers<D>>(contents: &Contents<D, A>) -> Header {
    let promise = &contents.promise;
    let mut header = Header {
        structure: A::STRUCTURE,
        dimension: D as u8,
        kind: contents.kind(),
        has_radii: false,
        has_own_ids: false,
        entry_width: 0,
        eps: promise.eps,
        n: contents.n as u32,
        k: if promise.is_plain() { promise.whole_k() as u32 } else { 0 },
        clusters: 0,
        witnesses: contents.n as u32,
        tables: 0,
        holes: 0,
        entries: 0,
        root: 0,
        values: 0,
        settings: (!promise.is_plain()).then(|| Settings::new(promise, 0)),
    };
    match &contents.body {
        Body::Linear { data, ids, .. } => Header {
            has_radii: data.borrow().max_radius() > 0.0,
            has_own_ids: !ids.is_empty(),
            ..header
        },
        Body::Cells { tree, answers, clusters } => {
            answers.describe(&mut header);
            let RawTree { strides, holes, entries, root, .. } = tree.raw();
            Header {
                entry_width: entries.width(),
                clusters: *clusters as u32,
                tables: strides.len() as u32,
                holes: holes.len() as u32,
                entries: entries.len() as u32,
                root: *root,
                ..header
            }
        }
    }
}

/// Appends the body to `out`, which already has room for it.
pub(super) fn encode<const D: usize, A: StoredAnswers<D>>(
    contents: &Contents<D, A>,
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    match &contents.body {
        Body::Linear { data, ids, .. } => linear::encode(data.borrow(), ids, out)?,
        Body::Cells { tree, answers, .. } => {
            answers.encode(&contents.promise.domain, out);
            let RawTree { strides, holes, entries, .. } = tree.raw();
            for hole in holes {
                encode_reals(hole.cube.corner(), out);
                out.extend(
                    [hole.cube.level() as u32, hole.slot, hole.inner]
                        .map(u32::to_le_bytes)
                        .as_flattened(),
                );
            }
            out.extend(strides);
            out.extend(entries.bytes());
        }
    }
    Ok(())
}

/// Decodes and checks a body. `cursor` must hold as many bytes as `header` calls for, so that each
/// count that is allocated for here is backed by bytes that were read.
pub(super) fn decode<const D: usize, A: StoredAnswers<D>>(
    header: &Header,
    promise: &Promise<D>,
    mut cursor: Cursor<'_>,
) -> Result<Body<D, A>, Error> {
    if let Kind::Linear(reason) = header.kind {
        let (data, ids) = linear::decode(header, promise, &mut cursor)?;
        return Ok(Body::Linear { data, ids, reason });
    }
    let answers = A::decode(header, &promise.domain, &mut cursor)?;
    let holes = cursor.many(header.holes, decode_hole)?;
    let strides = memory::try_collect(cursor.take(header.tables as usize)?.iter().copied())?;
    let entries = cursor.take(header.entry_bytes() as usize)?;
    let entries = BitArray::from_bytes(entries, header.entry_width, header.entries as usize)?;
    let PerRule { near, far } = answers.slot_counts();
    let raw = RawTree { slots: near.max(far), root: header.root, strides, holes, entries };
    let tree = PackedTree::new(raw, &answers, &promise.domain)?;
    Ok(Body::Cells { tree, answers, clusters: header.clusters as usize })
}

fn decode_hole<const D: usize>(cursor: &mut Cursor<'_>) -> Result<Hole<D>, FileFault> {
    let (corner, level) = (cursor.point()?, cursor.u32()? as i32);
    let cube = Grid::new(level).ok().and_then(|grid| grid.cell_with_corner(&corner));
    let cube = cube.ok_or(FileFault::Malformed("a hole is not a canonical cube"))?;
    Ok(Hole { cube, slot: cursor.u32()?, inner: cursor.u32()? })
}
