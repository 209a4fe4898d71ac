//! Lays a batch's lists end to end. Each job lists into a buffer of its own, which is then copied
//! to the queries' places.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use nearball_engine::memory::{CollectOrUnwind, or_unwind, try_with_capacity};
use nearball_engine::{Listing, Measure, Neighbor, Packet, parallel};

use super::schedule::{Job, Schedule};
use super::{Batch, Monitor, Neighbors};
use crate::error::{Error, catch_refusal};
use crate::memory;

/// A buffer of up to this number of items, 256 kB, is too small to need a check of memory beforehand.
const SMALL_BUFFER: usize = 1 << 14;
/// A job with fewer queries than this, eight packets, is too short to learn whether packets pay.
const MIN_JOB_FOR_PACKETS: usize = 64;
/// A job's buffer begins with room for up to this number of items for each query.
const FIRST_ITEMS_PER_QUERY: usize = 16;

/// The lists of one job, end to end.
struct JobLists {
    items: Vec<Neighbor>,
    lengths: Vec<usize>,
}

impl Neighbors {
    /// Room for lists of these lengths.
    fn laid_out(lengths: impl ExactSizeIterator<Item = usize>) -> Result<Self, Error> {
        let (mut offsets, mut total) = (memory::try_filled(lengths.len() + 1, 0)?, 0_usize);
        for (end, length) in offsets[1..].iter_mut().zip(lengths) {
            total = total.saturating_add(length);
            *end = total;
        }
        if total > SMALL_BUFFER {
            memory::check_available(total.saturating_mul(size_of::<Neighbor>()))?;
        }
        Ok(Self {
            offsets,
            ids: memory::try_filled(total, 0)?,
            distances: memory::try_filled(total, 0.0)?,
        })
    }

    /// Copies in the lists of the queries in `rows`.
    fn fill(&mut self, rows: &[usize], buffer: &JobLists) {
        let mut items = buffer.items.iter();
        for (&row, &length) in rows.iter().zip(&buffer.lengths) {
            let place = self.offsets[row]..self.offsets[row] + length;
            let slots = self.ids[place.clone()].iter_mut().zip(&mut self.distances[place]);
            for ((id, distance), item) in slots.zip(&mut items) {
                (*id, *distance) = (item.id, item.distance);
            }
        }
    }
}

/// One call that gives a list for each query of a batch.
pub(super) struct Lister<'a> {
    pub(super) batch: &'a Batch<'a>,
    pub(super) schedule: Schedule<'a>,
    pub(super) measure: Measure,
    /// What the query in a row lists, its own item included.
    pub(super) listing: &'a (dyn Fn(usize) -> Listing + Sync),
    /// The most items that a list keeps.
    pub(super) most: usize,
}

impl Lister<'_> {
    /// Lists of these lengths. A result too large for memory is refused before any listing.
    pub(super) fn with_lengths(
        &self,
        lengths: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Neighbors, Error> {
        let all = Mutex::new(Neighbors::laid_out(lengths)?);
        self.schedule.for_each_job(self.batch.monitor, &|job| {
            let buffer = self.list(job, &mut |_| true);
            all.lock().unwrap_or_else(PoisonError::into_inner).fill(job.rows, &buffer);
        })?;
        Ok(all.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Lists whose lengths are not known. The jobs keep their buffers until all are done, which takes the
    /// memory of the result twice. If that might not fit, this counts each `length` and starts again.
    pub(super) fn of_any_lengths(
        &self,
        length: &(dyn Fn(usize, &[f64]) -> usize + Sync),
    ) -> Result<Neighbors, Error> {
        let jobs = memory::try_collect(self.schedule.jobs(self.batch.monitor))?;
        let might_not_fit = AtomicBool::new(false);
        let list = |job| {
            let mut checked_capacity = SMALL_BUFFER;
            self.list(job, &mut |capacity| {
                // The result is at most the largest buffer times the number of jobs.
                if capacity > checked_capacity {
                    checked_capacity = capacity;
                    let twice = capacity.saturating_mul(2 * jobs.len() * size_of::<Neighbor>());
                    let is_short = memory::check_available(twice).is_err();
                    might_not_fit.fetch_or(is_short, Relaxed);
                }
                !might_not_fit.load(Relaxed)
            })
        };
        let buffers =
            catch_refusal(|| Ok(parallel::map(jobs.iter().copied().collect_or_unwind(), &list)))?;
        self.batch.monitor.map_or(Ok(()), Monitor::check)?;
        if might_not_fit.into_inner() {
            let done = buffers.into_iter().map(|buffer| buffer.lengths.len()).sum();
            self.batch.monitor.inspect(|monitor| monitor.take_back(done));
            return self
                .with_lengths(self.schedule.first_pass(self.batch.monitor, length)?.into_iter());
        }
        let mut lengths = memory::try_filled(self.batch.len, 0)?;
        for (job, buffer) in jobs.iter().zip(&buffers) {
            job.rows.iter().zip(&buffer.lengths).for_each(|(&row, &length)| lengths[row] = length);
        }
        let mut all = Neighbors::laid_out(lengths.into_iter())?;
        jobs.iter().zip(buffers).for_each(|(job, buffer)| all.fill(job.rows, &buffer));
        Ok(all)
    }

    /// For each query, the distances at `ranks` in its list, which has the `most` items. No list outlives its job.
    pub(super) fn distances_at(&self, ranks: &[f64]) -> Result<Vec<f64>, Error> {
        self.schedule.table_by_jobs(ranks.len(), self.batch.monitor, &|job, table| {
            let buffer = self.list(job.unmonitored(), &mut |_| job.should_continue());
            let lists = buffer.items.chunks_exact(self.most);
            for (list, distances) in lists.zip(table.chunks_exact_mut(ranks.len())) {
                for (distance, &rank) in distances.iter_mut().zip(ranks) {
                    *distance = list[rank as u32 as usize - 1].distance;
                }
            }
            buffer.lengths.len()
        })
    }

    /// Lists a job's queries, for as long as `should_continue` accepts the capacity of the buffer.
    fn list(&self, job: Job<'_>, should_continue: &mut dyn FnMut(usize) -> bool) -> JobLists {
        let expected = job.rows.len() * self.most.saturating_add(1).min(FIRST_ITEMS_PER_QUERY);
        let mut buffer = JobLists {
            items: or_unwind(try_with_capacity(expected)),
            lengths: or_unwind(try_with_capacity(job.rows.len())),
        };
        job.monitored(|| {
            let JobLists { items, lengths } = &mut buffer;
            let (mut packet, mut is_packed) = (Packet::default(), false);
            for (place, (row, query)) in job.queries().enumerate() {
                if !should_continue(items.capacity()) {
                    break;
                }
                let start = items.len();
                let lane = place % Packet::LEN;
                if lane == 0 {
                    is_packed = self.try_packet(job, place, &mut packet);
                }
                if !(is_packed && packet.append(lane, items)) {
                    self.batch.index.list(self.measure, query, (self.listing)(row), items);
                }
                let own = self
                    .batch
                    .own_id(row)
                    .and_then(|own| items[start..].iter().position(|item| item.id == own));
                if let Some(at) = own {
                    items.remove(start + at);
                }
                items.truncate(start.saturating_add(self.most));
                lengths.push(items.len() - start);
            }
            should_continue(items.capacity());
            lengths.len()
        });
        buffer
    }

    /// Searches for the next eight queries of `job`, from `place` on, as one packet. Says false if there are
    /// too few, or if they do not ask for their k nearest.
    fn try_packet(&self, job: Job<'_>, place: usize, packet: &mut Packet) -> bool {
        let rows = job.rows[place..].first_chunk::<{ Packet::LEN }>();
        let Some(rows) = rows.filter(|_| job.rows.len() >= MIN_JOB_FOR_PACKETS) else {
            return false;
        };
        let Listing::Nearest { k, .. } = (self.listing)(rows[0]) else { return false };
        for (lane, &row) in rows.iter().enumerate() {
            let (Listing::Nearest { limit, .. } | Listing::Between { limit, .. }) =
                (self.listing)(row);
            packet.set_limit(lane, limit);
        }
        let dimension = self.batch.index.dimension();
        let queries = &job.points[place * dimension..][..Packet::LEN * dimension];
        self.batch.index.nearest_in_packet(self.measure, packet, queries, k);
        true
    }
}
