//! Lays a batch's lists end to end. Each leg lists into a buffer of its own, which is then copied
//! to the queries' places.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use nearball_engine::room::Gather;
use nearball_engine::{Listing, Measure, Neighbor, Packet, neighbor, parallel, room};

use super::route::{Leg, Route};
use super::{Batch, Monitor};
use crate::error::{Error, guarded, no_room};

/// A leg whose buffer has no more items than this asks for no room beforehand.
const SMALL_BUFFER: usize = 1 << 14;
/// A shorter leg is too short to learn whether packets pay.
const MIN_PACKED_LEG: usize = 64;

/// A list for each query, end to end. Each is ordered by distance and then by id, unless the batch
/// asks for them [by id](Batch::by_id).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbors {
    /// The list of query `i` is at `offsets[i]..offsets[i + 1]`.
    pub offsets: Vec<usize>,
    /// The items' positions in the input.
    pub ids: Vec<usize>,
    /// Their distances from the query.
    pub distances: Vec<f64>,
}

impl Neighbors {
    /// Each query's list.
    pub fn lists(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = Neighbor>> {
        self.offsets.array_windows().map(|&[start, end]| {
            let items =
                self.ids.iter().zip(&self.distances).skip(start).take(end.saturating_sub(start));
            items.map(|(&id, &distance)| neighbor(id, distance))
        })
    }
}

/// The lists of one leg, end to end.
struct Piece {
    items: Vec<Neighbor>,
    lengths: Vec<usize>,
}

impl Neighbors {
    /// Room for lists of these lengths.
    fn laid_out(lengths: impl ExactSizeIterator<Item = usize>) -> Result<Self, Error> {
        let (mut offsets, mut total) =
            (room::filled(lengths.len() + 1, 0).map_err(no_room)?, 0_usize);
        for (end, length) in offsets[1..].iter_mut().zip(lengths) {
            total = total.saturating_add(length);
            *end = total;
        }
        if total > SMALL_BUFFER {
            room::check::<Neighbor>(total).map_err(no_room)?;
        }
        Ok(Self {
            offsets,
            ids: room::filled(total, 0).map_err(no_room)?,
            distances: room::filled(total, 0.0).map_err(no_room)?,
        })
    }

    /// Copies in the lists of the queries in `rows`.
    fn fill(&mut self, rows: &[usize], piece: &Piece) {
        let mut items = piece.items.iter();
        for (&row, &length) in rows.iter().zip(&piece.lengths) {
            let place = self.offsets[row]..self.offsets[row] + length;
            let slots = self.ids[place.clone()].iter_mut().zip(&mut self.distances[place]);
            for ((id, distance), item) in slots.zip(&mut items) {
                (*id, *distance) = (item.id, item.distance);
            }
        }
    }
}

/// A call that gives lists.
pub(super) struct Lister<'a> {
    pub(super) batch: &'a Batch<'a>,
    pub(super) route: Route<'a>,
    pub(super) measure: Measure,
    /// What the query in a row lists, its own item included.
    pub(super) listing: &'a (dyn Fn(usize) -> Listing + Sync),
    /// The most items that a list keeps.
    pub(super) most: usize,
}

impl Lister<'_> {
    /// Lists of these lengths. A result too large for memory is refused before any listing.
    pub(super) fn known(
        &self,
        lengths: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Neighbors, Error> {
        let all = Mutex::new(Neighbors::laid_out(lengths)?);
        self.route.for_each_leg(self.batch.monitor, &|leg| {
            let piece = self.list(leg, &mut |_| true);
            all.lock().unwrap_or_else(PoisonError::into_inner).fill(leg.rows, &piece);
        })?;
        Ok(all.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Lists of any lengths, which are kept until all are known. Only if they might not fit in
    /// memory twice is each `length` counted first.
    pub(super) fn unknown(
        &self,
        length: &(dyn Fn(usize, &[f64]) -> usize + Sync),
    ) -> Result<Neighbors, Error> {
        let legs = room::collect(self.route.legs(self.batch.monitor)).map_err(no_room)?;
        let might_not_fit = AtomicBool::new(false);
        let list = |leg| {
            let mut vouched = SMALL_BUFFER;
            self.list(leg, &mut |capacity| {
                // The whole is at most the greatest leg, as many times as there are legs.
                if capacity > vouched {
                    vouched = capacity;
                    let is_short =
                        room::check::<[Neighbor; 2]>(capacity.saturating_mul(legs.len())).is_err();
                    might_not_fit.fetch_or(is_short, Relaxed);
                }
                !might_not_fit.load(Relaxed)
            })
        };
        let pieces = guarded(|| Ok(parallel::map(legs.iter().copied().gather(), &list)))?;
        self.batch.monitor.map_or(Ok(()), Monitor::check)?;
        if might_not_fit.into_inner() {
            let done = pieces.into_iter().map(|piece| piece.lengths.len()).sum();
            self.batch.monitor.inspect(|monitor| monitor.take_back(done));
            return self.known(self.route.survey(self.batch.monitor, length)?.into_iter());
        }
        let mut lengths = room::filled(self.batch.len, 0).map_err(no_room)?;
        for (leg, piece) in legs.iter().zip(&pieces) {
            leg.rows.iter().zip(&piece.lengths).for_each(|(&row, &length)| lengths[row] = length);
        }
        let mut all = Neighbors::laid_out(lengths.into_iter())?;
        legs.iter().zip(pieces).for_each(|(leg, piece)| all.fill(leg.rows, &piece));
        Ok(all)
    }

    /// Lists a leg's queries, for as long as `goes_on` accepts the capacity of the buffer.
    fn list(&self, leg: Leg<'_>, goes_on: &mut dyn FnMut(usize) -> bool) -> Piece {
        let expected = leg.rows.len() * self.most.saturating_add(1).min(16);
        let mut piece = Piece {
            items: room::granted(room::reserve(expected)),
            lengths: room::granted(room::reserve(leg.rows.len())),
        };
        leg.watch(|| {
            let Piece { items, lengths } = &mut piece;
            let (mut packet, mut is_packed) = (Packet::default(), false);
            for (place, (row, query)) in leg.queries().enumerate() {
                if !goes_on(items.capacity()) {
                    break;
                }
                let start = items.len();
                let lane = place % Packet::LEN;
                if lane == 0 {
                    is_packed = self.pack(leg, place, &mut packet);
                }
                if !(is_packed && packet.append(lane, items)) {
                    self.batch.index.list(self.measure, query, (self.listing)(row), items);
                }
                let own = self
                    .batch
                    .own(row)
                    .and_then(|own| items[start..].iter().position(|item| item.id == own));
                if let Some(at) = own {
                    items.remove(start + at);
                }
                items.truncate(start.saturating_add(self.most));
                lengths.push(items.len() - start);
            }
            goes_on(items.capacity());
            lengths.len()
        });
        piece
    }

    /// Offers `packet` the queries of `leg` from `place` on, if they are enough and want their nearest.
    fn pack(&self, leg: Leg<'_>, place: usize, packet: &mut Packet) -> bool {
        let rows = leg.rows[place..].first_chunk::<{ Packet::LEN }>();
        let Some(rows) = rows.filter(|_| leg.rows.len() >= MIN_PACKED_LEG) else { return false };
        let Listing::Nearest { k, .. } = (self.listing)(rows[0]) else { return false };
        for (lane, &row) in rows.iter().enumerate() {
            let (Listing::Nearest { limit, .. } | Listing::Between { limit, .. }) =
                (self.listing)(row);
            packet.limit(lane, limit);
        }
        let dimension = self.batch.index.dimension();
        let queries = &leg.points[place * dimension..][..Packet::LEN * dimension];
        self.batch.index.fill(self.measure, packet, queries, k);
        true
    }
}
