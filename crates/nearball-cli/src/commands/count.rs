//! `nearball count`.

use anyhow::{Result, bail};

use super::source::{Loaded, check_quadtree, open_data, queries_for, warn_past_half};
use super::stream::{Chunk, Stream};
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
    let queries = queries_for(&data, &args.queries, args.reach.radii())?;
    let data = Loaded::read(&args.data, data, console)?;
    warn_past_half(&args.data, "--radius", radius, console);
    let queries = Stream::new(queries, &data.balls);
    if args.method.is_quadtree() {
        let index = data.quadtree()?;
        return write(sink, queries, console, &|chunk| {
            Ok(index
                .count(chunk.points, radius, args.delta)?
                .into_iter()
                .map(Field::Whole)
                .collect())
        });
    }
    let set = data.indexed(&args.data)?;
    write(sink, queries, console, &|chunk| {
        let batch = chunk.batch(&set.index, &args.queries)?.delta(args.delta);
        let batch = if args.strict { batch.strict() } else { batch };
        set.count(batch, &args.reach.of(chunk.radii))
    })
}

fn write(
    sink: Sink,
    queries: Stream<'_>,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<Field>>,
) -> Result<()> {
    let mut sink = sink.table("count");
    queries.for_chunks(console, |chunk| {
        answer(chunk)?.into_iter().try_for_each(|count| sink.row(&[count]))
    })?;
    sink.finish()
}
