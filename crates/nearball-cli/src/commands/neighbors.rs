//! `nearball neighbors`.

use anyhow::Result;

use super::in_dimension;
use super::source::{open_data, read_index};
use super::stream::Stream;
use crate::args::Neighbors;
use crate::console::Console;
use crate::input::Reader;
use crate::output::Field::{Real, Whole};
use crate::output::{Sink, check_distinct};

/// The rows that are held at once, unless a single list is longer.
const MAX_ROWS: usize = 1 << 21;

pub(super) fn run(args: &Neighbors, console: Console) -> Result<()> {
    let inputs = [Some(&*args.data.path), args.queries.queries.as_deref()];
    check_distinct(&inputs, &[args.output.output.as_deref()])?;
    let data = open_data(&args.data, console)?;
    in_dimension!(data.dimension(), list(args, data, console))
}

fn list<const D: usize>(args: &Neighbors, data: Reader, console: Console) -> Result<()> {
    let queries = data.queries_for(&args.queries)?;
    let (index, rows) = read_index::<D>(&args.data, data)?;
    let radius = args.radius.unwrap_or(f64::MAX);
    let lists = |queries: &[[f64; D]]| match args.k {
        Some(k) => index.nearest_batch(queries, k, args.radius),
        None => index.within_batch(queries, radius),
    };
    // An empty batch checks k before any output.
    lists(&[])?;

    let mut sink = Sink::table(args.output.output.as_deref(), "query,ball,distance")?;
    let are_centers = queries.is_none();
    let mut numbers = (0..).map(|position| if are_centers { rows.of(position) } else { position });
    Stream::new(queries, index.balls()).for_chunks(console, |chunk| {
        let longest = match args.k {
            Some(k) => k,
            None => index.count_batch(chunk, radius, 1.0)?.into_iter().fold(1, usize::max),
        };
        for part in chunk.chunks(MAX_ROWS.div_ceil(longest)) {
            for (list, query) in lists(part)?.into_iter().zip(&mut numbers) {
                list.iter().try_for_each(|ball| {
                    sink.row(&[Whole(query), Whole(rows.of(ball.id)), Real(ball.distance)])
                })?;
            }
        }
        Ok(())
    })?;
    sink.finish()
}
