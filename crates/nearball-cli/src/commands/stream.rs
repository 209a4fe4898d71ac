//! Queries in chunks, so that memory does not grow with their number.

use anyhow::Result;
use nearball::Batch;
use nearball_dynamic::Index;

use crate::args::Queries;
use crate::console::Console;
use crate::input::{Reader, Table};

/// The most queries in a chunk.
const CHUNK: usize = 1 << 16;

pub(super) enum Stream<'a> {
    File(Box<Reader>),
    Centers(&'a Table),
}

/// Some queries, one after another.
pub(super) struct Chunk<'a> {
    /// The number of queries before these.
    pub(super) first: usize,
    pub(super) points: &'a [f64],
    /// Each query's own radius.
    pub(super) radii: &'a [f64],
}

impl<'a> Chunk<'a> {
    pub(super) fn batch(&self, index: &'a Index, args: &Queries) -> Result<Batch<'a>> {
        if args.no_self {
            return Ok(index
                .centers()
                .part(self.first..self.first + self.radii.len())
                .without_self());
        }
        Ok(index.queries(self.points)?)
    }
}

impl<'a> Stream<'a> {
    /// The queries of a file, or else the centres of the balls.
    pub(super) fn new(file: Option<Reader>, balls: &'a Table) -> Self {
        file.map_or(Self::Centers(balls), |reader| Self::File(Box::new(reader)))
    }

    /// Hands `answer` the queries in order, a chunk at a time. The first chunk is empty, which
    /// checks the settings before there is any output.
    pub(super) fn for_chunks(
        mut self,
        console: Console,
        mut answer: impl FnMut(Chunk<'_>) -> Result<()>,
    ) -> Result<()> {
        answer(Chunk { first: 0, points: &[], radii: &[] })?;
        let total = if let Self::Centers(balls) = self { Some(balls.len()) } else { None };
        let progress = console.progress("queries", total);
        // Small chunks first, so that slow queries show progress early.
        let (mut first, mut size) = (0, 256);
        loop {
            let read;
            let (table, rows) = match &mut self {
                Self::File(reader) => {
                    read = reader.read(size)?;
                    (&read, 0..read.len())
                }
                Self::Centers(balls) => (*balls, first..balls.len().min(first + size)),
            };
            let points = &table.centers[rows.start * table.dimension..rows.end * table.dimension];
            answer(Chunk { first, points, radii: &table.radii[rows.clone()] })?;
            progress.inc(rows.len() as u64);
            if rows.len() < size {
                return Ok(());
            }
            (first, size) = (first + size, CHUNK.min(2 * size));
        }
    }
}
