//! The witnesses and the tree, between the header and the checksum.

use nearball_quadtree::{Grid, NumberFault};
use nearball_search::BallIndex;

use super::{Cursor, Header};
use crate::diagram::Body;
use crate::error::FileFault;
use crate::packed::{BitArray, Hole, PackedTree, Parts};
use crate::summary::Kind;
use crate::witnesses::Witnesses;

pub(super) fn encode<const D: usize>(body: &Body<D>, out: &mut Vec<u8>) {
    let reals =
        |out: &mut Vec<u8>, reals: &[f64]| out.extend(reals.iter().flat_map(|x| x.to_le_bytes()));
    let balls = |out: &mut Vec<u8>, balls: &Witnesses<D>, ids: &[u32]| {
        reals(out, balls.centers.as_flattened());
        reals(out, &balls.radii);
        out.extend(ids.iter().flat_map(|id| id.to_le_bytes()));
    };
    match body {
        Body::Linear { index, ids, .. } => {
            balls(out, &Witnesses::new((0..).zip(index.balls())), ids)
        }
        Body::Cells { tree, witnesses, .. } => {
            balls(out, witnesses, &witnesses.ids);
            let Parts { strides, holes, entries, .. } = tree.parts();
            for hole in holes {
                reals(out, &hole.cube.corner());
                out.extend(
                    [hole.cube.level() as u32, hole.witness, hole.inner]
                        .map(u32::to_le_bytes)
                        .as_flattened(),
                );
            }
            out.extend(strides);
            out.extend(entries.bytes());
        }
    }
}

/// `cursor` has as many bytes as `header` calls for, so no count here exceeds what was read.
pub(super) fn decode<const D: usize>(
    header: &Header,
    mut cursor: Cursor<'_>,
) -> Result<Body<D>, FileFault> {
    let bad_ball = FileFault::Malformed("a ball has a number out of range");
    let witnesses = Witnesses {
        centers: cursor.many(header.witnesses, Cursor::point)?,
        radii: cursor.many(if header.has_radii { header.witnesses } else { 0 }, Cursor::f64)?,
        ids: cursor.many(if header.has_ids() { header.witnesses } else { 0 }, Cursor::u32)?,
    };
    if let Kind::Linear(reason) = header.kind {
        let balls: Vec<_> = (0..witnesses.len()).map(|id| witnesses.ball(id)).collect();
        return Ok(Body::Linear {
            index: BallIndex::new(&balls).map_err(|_| bad_ball)?,
            ids: witnesses.ids,
            reason,
        });
    }
    if NumberFault::check_point(witnesses.centers.as_flattened()).is_err()
        || witnesses.radii.iter().any(|&radius| NumberFault::check_length(radius).is_err())
    {
        return Err(bad_ball);
    }

    let holes = cursor.many(header.holes, decode_hole)?;
    let strides = cursor.take(header.tables as usize)?.to_vec();
    let entries = cursor.take(header.entry_bytes() as usize)?;
    let entries = BitArray::from_bytes(entries, header.entry_width, header.entries as usize);
    let parts = Parts { witnesses: witnesses.len(), root: header.root, strides, holes, entries };
    Ok(Body::Cells {
        tree: PackedTree::assemble(parts, &witnesses)?,
        witnesses,
        clusters: header.clusters as usize,
    })
}

fn decode_hole<const D: usize>(cursor: &mut Cursor<'_>) -> Result<Hole<D>, FileFault> {
    let (corner, level) = (cursor.point()?, cursor.u32()? as i32);
    let cube = Grid::new(level).ok().and_then(|grid| grid.cell_with_corner(&corner));
    let cube = cube.ok_or(FileFault::Malformed("a hole is not a canonical cube"))?;
    Ok(Hole { cube, witness: cursor.u32()?, inner: cursor.u32()? })
}
