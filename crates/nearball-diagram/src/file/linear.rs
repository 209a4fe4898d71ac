//! The body of a linear file: the centres, the radii, the weights and the ids. Loading it builds the index again.

use std::array::from_fn;

use nearball_points::internal::sphere_of_vectors;
use nearball_points::{PointIndex, memory};
use nearball_search::{Ball, BallIndex};

use super::cursor::Cursor;
use super::header::Header;
use super::numbers::{OUT_OF_RANGE, decode_points, encode_reals};
use crate::contents::Promise;
use crate::data::{Balls, Data, HeldData};
use crate::domain::{Domain, arcs_of, resized};
use crate::error::{Error, FileFault};

pub(super) fn encode<const D: usize>(
    data: Data<'_, D>,
    ids: &[u32],
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    let (searcher, all) = (data.searcher()?, 0..data.len());
    encode_reals(searcher.centers(all.clone())?, out);
    if data.max_radius() > 0.0 {
        encode_reals(all.clone().map(|id| data.radius(id)), out);
    }
    if data.weights.is_some() {
        encode_reals(all.map(|id| searcher.weight(id)), out);
    }
    out.extend(ids.iter().flat_map(|id| id.to_le_bytes()));
    Ok(())
}

/// The data, and the caller's own ids if there are any.
pub(super) fn decode<const D: usize>(
    header: &Header,
    promise: &Promise<D>,
    cursor: &mut Cursor<'_>,
) -> Result<(HeldData<D>, Vec<u32>), Error> {
    let count_if = |is_stored: bool| if is_stored { header.n } else { 0 };
    let centers = decode_points(header.n, &promise.domain, cursor)?;
    let radii = cursor.many(count_if(header.has_radii), Cursor::f64)?;
    let weights = cursor.many(count_if(promise.is_weighted), Cursor::f64)?;
    let ids = cursor.many(count_if(header.has_own_ids), Cursor::u32)?;

    let index_data = || {
        let balls = if let Domain::Sphere { radius } = promise.domain {
            let vectors =
                PointIndex::with_radii(centers.iter().map(|center| (resized(center), 0.0)))?;
            Balls::Sphere(sphere_of_vectors(vectors, arcs_of(radius)))
        } else {
            let ball =
                |id: usize| Ball::new(resized(&centers[id]), radii.get(id).copied().unwrap_or(0.0));
            let periods = if let Domain::Periodic(periods) = promise.domain {
                periods
            } else {
                from_fn(|_| None)
            };
            Balls::Flat(BallIndex::periodic(
                &memory::try_collect((0..centers.len()).map(ball))?,
                periods,
            )?)
        };
        let mut data = HeldData { balls, weights: None };
        if promise.is_weighted {
            data.weights = Some(data.borrow().centers().weights(&weights)?);
        }
        data.borrow().check(promise.function).map(|()| data)
    };
    match index_data() {
        Ok(data) => Ok((data, ids)),
        Err(error @ nearball_search::Error::Memory(_)) => Err(error.into()),
        Err(_) => Err(FileFault::Malformed(OUT_OF_RANGE).into()),
    }
}
