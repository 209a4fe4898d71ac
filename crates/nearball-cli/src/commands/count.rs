//! `nearball count` counts the balls, or sums their weights, within a radius of each query.

use anyhow::{Result, bail};
use nearball::points::memory;

use super::data::warn_past_half_period;
use super::source::{check_quadtree, open_data};
use super::stream::{Chunk, QueryStream};
use crate::args::{Count, Usage};
use crate::console::Console;
use crate::output::{Field, Sink};

pub(super) fn run(args: &Count, sink: Sink, console: Console) -> Result<()> {
    let radius = args.reach.radius.unwrap_or(0.0);
    if args.method.is_quadtree() {
        check_quadtree(&args.data, &args.queries, "--delta", args.delta)?;
        if args.strict || args.reach.query_radii {
            bail!(Usage(
                "--method quadtree has no --strict or --query-radii; use --method fast".into()
            ));
        }
    }
    let data = open_data(&args.data, console)?;
    let queries = data.open_queries(&args.queries, args.reach.radii())?;
    let data = data.load()?;
    warn_past_half_period(&data.description.space, "--radius", radius, console);
    let queries = data.queries(queries)?;
    if args.method.is_quadtree() {
        let index = data.quadtree()?;
        return write(sink, queries, console, &|chunk| {
            let counts = index.count(chunk.points, radius, args.delta)?;
            Ok(memory::try_collect(counts.into_iter().map(Field::Whole))?)
        });
    }
    let set = data.indexed()?;
    // A sum of weights prints as `2.0`, and a count of balls as `2`.
    let field = |count: f64| match set.weights {
        Some(_) => Field::Real(count),
        None => Field::Whole(count as usize),
    };
    write(sink, queries, console, &|chunk| {
        let batch = chunk.batch(&set.index, &args.queries)?.delta(args.delta);
        let batch = if args.strict { batch.strict() } else { batch };
        let counts =
            set.search(batch, |batch| batch.count(&args.reach.search_radii(chunk.radii)))?;
        Ok(memory::try_collect(counts.into_iter().map(field))?)
    })
}

fn write(
    sink: Sink,
    queries: QueryStream<'_>,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<Field>>,
) -> Result<()> {
    let mut sink = sink.table("count");
    queries.for_each_chunk(console, |chunk| {
        answer(chunk)?.into_iter().try_for_each(|count| sink.row(&[count]))
    })?;
    sink.finish()
}
