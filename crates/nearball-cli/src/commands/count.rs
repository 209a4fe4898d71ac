//! `nearball count`.

use anyhow::Result;
use rayon::prelude::*;

use super::in_dimension;
use super::source::{check_quadtree, open_data, read_index, read_quadtree};
use super::stream::Stream;
use crate::args::{Count, Method};
use crate::console::Console;
use crate::input::Reader;
use crate::output::{Field, Sink, check_distinct};

pub(super) fn run(args: &Count, console: Console) -> Result<()> {
    let inputs = [Some(&*args.data.path), args.queries.queries.as_deref()];
    check_distinct(&inputs, &[args.output.output.as_deref()])?;
    let data = open_data(&args.data, console)?;
    in_dimension!(data.dimension(), count(args, data, console))
}

fn count<const D: usize>(args: &Count, data: Reader, console: Console) -> Result<()> {
    let queries = data.queries_for(&args.queries)?;
    if args.method == Method::Quadtree {
        check_quadtree(&args.data, "--delta", args.delta)?;
        let (index, balls, _) = read_quadtree::<D>(data)?;
        return write_counts(args, Stream::new(queries, balls.into_iter()), console, |chunk| {
            chunk.par_iter().map(|query| Ok(index.count(query, args.radius, args.delta)?)).collect()
        });
    }
    let (index, _) = read_index::<D>(&args.data, data)?;
    write_counts(args, Stream::new(queries, index.balls()), console, |chunk| {
        Ok(index.count_batch(chunk, args.radius, args.delta)?)
    })
}

fn write_counts<const D: usize>(
    args: &Count,
    stream: Stream<'_, D>,
    console: Console,
    answer: impl Fn(&[[f64; D]]) -> Result<Vec<usize>>,
) -> Result<()> {
    let mut sink = Sink::table(args.output.output.as_deref(), "count")?;
    stream.for_chunks(console, |chunk| {
        answer(chunk)?.into_iter().try_for_each(|count| sink.row(&[Field::Whole(count)]))
    })?;
    sink.finish()
}
