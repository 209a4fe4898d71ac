//! The body of a file: the answers and the tree, which lie between the header and the checksum.

use nearball_points::memory;
use nearball_quadtree::{Aabb, Grid, NumberFault};
use nearball_search::BallIndex;

use super::cursor::Cursor;
use super::header::Header;
use crate::answers::{Answers, FieldAnswers, MAX_DISTANCE, Witnesses};
use crate::contents::{Body, Contents};
use crate::error::{Error, FileFault, require};
use crate::packed::{BitArray, Hole, PackedTree, RawTree};
use crate::summary::{Kind, PerRule, Structure};

const OUT_OF_RANGE: &str = "a number is out of range";

/// Answers that can be written to a file and read back.
pub(crate) trait StoredAnswers<const D: usize>: Answers<D> + Sized {
    const STRUCTURE: Structure;

    /// Enters the numbers of answers in `header`.
    fn describe(&self, header: &mut Header);
    fn encode(&self, out: &mut Vec<u8>);
    fn decode(header: &Header, cursor: &mut Cursor<'_>) -> Result<Self, Error>;
}

impl<const D: usize> StoredAnswers<D> for Witnesses<D> {
    const STRUCTURE: Structure = Structure::Diagram;

    fn describe(&self, header: &mut Header) {
        (header.witnesses, header.has_radii) = (self.len() as u32, !self.radii.is_empty());
    }

    fn encode(&self, out: &mut Vec<u8>) {
        encode_reals(self.centers.as_flattened(), out);
        encode_reals(&self.radii, out);
        out.extend(self.ids.iter().flat_map(|id| id.to_le_bytes()));
    }

    fn decode(header: &Header, cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let centers = decode_points(header.witnesses, cursor)?;
        let radii =
            cursor.many(if header.has_radii { header.witnesses } else { 0 }, Cursor::f64)?;
        require(
            radii.iter().all(|&radius| NumberFault::check_length(radius).is_ok()),
            OUT_OF_RANGE,
        )?;
        let ids = cursor.many(if header.has_ids() { header.witnesses } else { 0 }, Cursor::u32)?;
        Ok(Self { centers, radii, ids })
    }
}

impl<const D: usize> StoredAnswers<D> for FieldAnswers<D> {
    const STRUCTURE: Structure = Structure::Field;

    fn describe(&self, header: &mut Header) {
        (header.witnesses, header.values) = (self.points.len() as u32, self.values.len() as u32);
    }

    fn encode(&self, out: &mut Vec<u8>) {
        for reals in [&self.bounds.min, &self.bounds.max, self.points.as_flattened(), &self.values]
        {
            encode_reals(reals, out);
        }
    }

    fn decode(header: &Header, cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let corners = decode_points(2, cursor)?;
        let bounds = Aabb { min: corners[0], max: corners[1] };
        let points = decode_points(header.witnesses, cursor)?;
        let values = cursor.many(header.values, Cursor::f64)?;
        let are_distances = values.iter().all(|value| (0.0..=MAX_DISTANCE).contains(value));
        require(are_distances && bounds.contains(&bounds.min), OUT_OF_RANGE)?;
        Ok(Self { values, points, bounds })
    }
}

fn encode_reals(reals: &[f64], out: &mut Vec<u8>) {
    out.extend(reals.iter().flat_map(|x| x.to_le_bytes()));
}

fn decode_points<const D: usize>(
    count: u32,
    cursor: &mut Cursor<'_>,
) -> Result<Vec<[f64; D]>, Error> {
    let points = cursor.many(count, Cursor::point)?;
    require(NumberFault::check_point(points.as_flattened()).is_ok(), OUT_OF_RANGE)?;
    Ok(points)
}

/// The header of the file that holds `contents`.
pub(super) fn describe<const D: usize, A: StoredAnswers<D>>(contents: &Contents<D, A>) -> Header {
    let mut header = Header {
        structure: A::STRUCTURE,
        dimension: D as u8,
        kind: contents.kind(),
        has_radii: false,
        has_own_ids: false,
        entry_width: 0,
        eps: contents.eps,
        n: contents.n as u32,
        k: contents.k as u32,
        clusters: 0,
        witnesses: contents.n as u32,
        tables: 0,
        holes: 0,
        entries: 0,
        root: 0,
        values: 0,
    };
    match &contents.body {
        Body::Linear { index, ids, .. } => Header {
            has_radii: index.balls().any(|ball| ball.radius > 0.0),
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

/// Appends the body to `out`, which already has room for it. A linear body is stored as its balls.
pub(super) fn encode<const D: usize, A: StoredAnswers<D>>(
    body: &Body<D, A>,
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    match body {
        Body::Linear { index, ids, .. } => {
            let ids = memory::try_collect(ids.iter().copied())?;
            Witnesses::new(&memory::try_collect(index.balls())?, ids)?.encode(out);
        }
        Body::Cells { tree, answers, .. } => {
            answers.encode(out);
            let RawTree { strides, holes, entries, .. } = tree.raw();
            for hole in holes {
                encode_reals(&hole.cube.corner(), out);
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
    mut cursor: Cursor<'_>,
) -> Result<Body<D, A>, Error> {
    if let Kind::Linear(reason) = header.kind {
        let stored = Witnesses::decode(header, &mut cursor)?;
        let balls = memory::try_collect((0..stored.len()).map(|id| stored.ball(id)))?;
        let index = BallIndex::new(&balls).map_err(|error| match error {
            nearball_search::Error::Memory(_) => Error::Input(error),
            _ => FileFault::Malformed(OUT_OF_RANGE).into(),
        })?;
        return Ok(Body::Linear { index, ids: stored.ids, reason });
    }
    let answers = A::decode(header, &mut cursor)?;
    let holes = cursor.many(header.holes, decode_hole)?;
    let strides = memory::try_collect(cursor.take(header.tables as usize)?.iter().copied())?;
    let entries = cursor.take(header.entry_bytes() as usize)?;
    let entries = BitArray::from_bytes(entries, header.entry_width, header.entries as usize)?;
    let PerRule { near, far } = answers.slot_counts();
    let raw = RawTree { slots: near.max(far), root: header.root, strides, holes, entries };
    let tree = PackedTree::new(raw, &answers)?;
    Ok(Body::Cells { tree, answers, clusters: header.clusters as usize })
}

fn decode_hole<const D: usize>(cursor: &mut Cursor<'_>) -> Result<Hole<D>, FileFault> {
    let (corner, level) = (cursor.point()?, cursor.u32()? as i32);
    let cube = Grid::new(level).ok().and_then(|grid| grid.cell_with_corner(&corner));
    let cube = cube.ok_or(FileFault::Malformed("a hole is not a canonical cube"))?;
    Ok(Hole { cube, slot: cursor.u32()?, inner: cursor.u32()? })
}
