//! `nearball count`.

use anyhow::{Result, bail};

use super::source::{Loaded, check_quadtree, open_data};
use super::stream::{Chunk, Stream};
use crate::args::{Count, Method, Usage};
use crate::console::Console;
use crate::input::Radii;
use crate::output::{Field, Sink};

pub(super) fn run(args: &Count, console: Console) -> Result<()> {
    let radius = args.radius.unwrap_or(0.0);
    if args.method == Method::Quadtree {
        check_quadtree(&args.data, &args.queries, "--delta", args.delta)?;
        if args.strict || args.query_radii {
            bail!(Usage(
                "--method quadtree has no --strict or --query-radii; use --method fast".into()
            ));
        }
    }
    let data = open_data(&args.data, console)?;
    let queries = data.queries_for(&args.queries, Radii::read_if(args.query_radii))?;
    let data = Loaded::read(&args.data, data)?;
    let queries = Stream::new(queries, &data.balls);
    if args.method == Method::Quadtree {
        let index = data.quadtree()?;
        return write(args, queries, console, &|chunk| {
            Ok(index.count(chunk.points, radius, args.delta)?)
        });
    }
    let index = data.index(&args.data)?;
    write(args, queries, console, &|chunk| {
        let batch = chunk.batch(&index, &args.queries)?.delta(args.delta);
        let batch = if args.strict { batch.strict() } else { batch };
        Ok(batch.count(&chunk.reaches(radius, args.query_radii))?)
    })
}

fn write(
    args: &Count,
    queries: Stream<'_>,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<usize>>,
) -> Result<()> {
    let mut sink = Sink::table(args.output.output.as_deref(), "count")?;
    queries.for_chunks(console, |chunk| {
        answer(chunk)?.into_iter().try_for_each(|count| sink.row(&[Field::Whole(count)]))
    })?;
    sink.finish()
}
