//! Hands the queries to a command in chunks, so that memory does not grow with their number.

use anyhow::Result;
use nearball::Batch;
use nearball::points::memory;
use nearball_dynamic::Index;

use crate::args::Queries;
use crate::console::Console;
use crate::input::{BallTable, Reader};
use crate::output::{Field, Sink};

/// The greatest number of queries in a chunk. A larger chunk needs more memory, and has denser
/// queries, which share more of their searches. To tune it, time `nearball distance` on a large
/// file.
const MAX_CHUNK: usize = 1 << 16;
/// The number of queries in the first chunk that has any. The chunks double from there, so that
/// slow queries show progress early.
const FIRST_CHUNK: usize = 256;

/// Where the queries come from: their own file, or the centres of the data.
pub(super) enum QueryStream<'a> {
    File(Box<Reader>),
    Centers(&'a BallTable),
}

/// A run of consecutive queries.
pub(super) struct Chunk<'a> {
    /// The number of queries in the earlier chunks.
    pub(super) first: usize,
    /// The coordinates, query after query.
    pub(super) points: &'a [f64],
    /// Each query's own radius, which is 0 if it has none.
    pub(super) radii: &'a [f64],
}

impl<'a> Chunk<'a> {
    /// The chunk as a batch on `index`. Under `--no-self`, each query leaves out its own ball.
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

impl QueryStream<'_> {
    /// Writes a table of real numbers with the columns in `header`. `answer` gives a chunk's rows, end to end.
    pub(super) fn write_reals(
        self,
        sink: Sink,
        header: &[String],
        console: Console,
        answer: &dyn Fn(Chunk<'_>) -> Result<Vec<f64>>,
    ) -> Result<()> {
        let mut sink = sink.table(&header.join(","));
        self.for_each_chunk(console, |chunk| {
            let fields = memory::try_collect(answer(chunk)?.into_iter().map(Field::Real))?;
            fields.chunks(header.len()).try_for_each(|row| sink.row(row))
        })?;
        sink.finish()
    }

    /// Calls `answer` with each chunk in order. The first chunk is empty, so that the search checks
    /// its arguments before there is any output.
    pub(super) fn for_each_chunk(
        mut self,
        console: Console,
        mut answer: impl FnMut(Chunk<'_>) -> Result<()>,
    ) -> Result<()> {
        answer(Chunk { first: 0, points: &[], radii: &[] })?;
        let total = if let Self::Centers(balls) = self { Some(balls.len()) } else { None };
        let progress = console.progress("queries", total);
        let (mut first, mut size) = (0, FIRST_CHUNK);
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
            (first, size) = (first + size, MAX_CHUNK.min(2 * size));
        }
    }
}
