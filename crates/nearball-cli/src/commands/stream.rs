//! Queries in chunks, so that memory does not grow with their number.

use std::iter::from_fn;

use anyhow::Result;
use nearball::Ball;

use crate::console::Console;
use crate::input::Reader;

/// The most queries in a chunk.
const CHUNK: usize = 1 << 16;

pub(super) struct Stream<'a, const D: usize> {
    queries: Box<dyn Iterator<Item = Result<[f64; D]>> + 'a>,
    total: Option<usize>,
}

impl<'a, const D: usize> Stream<'a, D> {
    pub(super) fn of_file(mut reader: Reader) -> Self {
        let next = move || Some(reader.next_ball().transpose()?.map(|ball| ball.center));
        Self { queries: Box::new(from_fn(next).fuse()), total: None }
    }

    /// The queries of a file, or else the centres of the balls.
    pub(super) fn new(
        file: Option<Reader>,
        balls: impl ExactSizeIterator<Item = Ball<D>> + 'a,
    ) -> Self {
        file.map(Self::of_file).unwrap_or_else(|| Self {
            total: Some(balls.len()),
            queries: Box::new(balls.map(|ball| Ok(ball.center))),
        })
    }

    /// Hands `answer` the queries in order, a chunk at a time.
    pub(super) fn for_chunks(
        mut self,
        console: Console,
        mut answer: impl FnMut(&[[f64; D]]) -> Result<()>,
    ) -> Result<()> {
        let progress = console.progress("queries", self.total);
        // Small chunks first, so that slow queries show progress early.
        let mut next_size = 256;
        loop {
            let chunk: Vec<_> = self.queries.by_ref().take(next_size).collect::<Result<_>>()?;
            if chunk.is_empty() {
                return Ok(());
            }
            answer(&chunk)?;
            progress.inc(chunk.len() as u64);
            next_size = CHUNK.min(2 * next_size);
        }
    }
}
