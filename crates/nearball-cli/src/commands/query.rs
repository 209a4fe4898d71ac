//! `nearball query`.

use anyhow::{Result, bail};
use nearball::Hit;

use super::rows::RowNumbers;
use super::source::{Loaded, Source, check_quadtree, check_settings, open_queries, queries_for};
use super::stream::{Chunk, Stream};
use crate::args::{Query, Usage};
use crate::console::Console;
use crate::input::{Radii, Reader};
use crate::output::Field::{Real, Whole};
use crate::output::Sink;

pub(super) fn run(args: &Query, sink: Sink, console: Console) -> Result<()> {
    args.data.check_whole("k", args.rank.k)?;
    match (Source::open(&args.data, console)?, args.rank.k) {
        (Source::Data(_), None) => bail!(Usage("a query on data needs -k".into())),
        (Source::Data(data), Some(k)) => on_data(args, k, *data, sink, console),
        (Source::Diagram(field), _) if field.is_field() => bail!(Usage(format!(
            "{} is a field, which names no balls; use `nearball distance`",
            args.data.path.display()
        ))),
        (Source::Diagram(_), _) if args.method.is_quadtree() => {
            bail!(Usage("--method is for data, not for a diagram".into()))
        }
        (Source::Diagram(diagram), _) => {
            let summary = diagram.summary();
            let queries = Stream::File(open_queries(&args.queries, &summary, console)?);
            check_settings(&summary, args.rank.k, args.rank.tolerance.eps)?;
            let answer = |chunk: Chunk<'_>| Ok(diagram.kth_nearest(chunk.points)?);
            write(sink, queries, &RowNumbers::default(), console, &answer)
        }
    }
}

fn on_data(args: &Query, k: f64, data: Reader, sink: Sink, console: Console) -> Result<()> {
    let eps = args.rank.tolerance.eps.unwrap_or(0.0);
    if args.method.is_quadtree() {
        check_quadtree(&args.data, &args.queries, "--eps", eps)?;
    }
    let queries = queries_for(&data, &args.queries, Radii::Ignored)?;
    let data = Loaded::read(&args.data, data, console)?;
    let queries = Stream::new(queries, &data.balls);
    if args.method.is_quadtree() {
        let index = data.quadtree()?;
        return write(sink, queries, &data.rows, console, &|chunk| {
            Ok(index.kth_nearest(chunk.points, k as usize, eps)?)
        });
    }
    let set = data.indexed(&args.data)?;
    write(sink, queries, &data.rows, console, &|chunk| {
        set.kth_nearest(chunk.batch(&set.index, &args.queries)?.eps(eps), k)
    })
}

fn write(
    sink: Sink,
    queries: Stream<'_>,
    rows: &RowNumbers,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<Hit>>,
) -> Result<()> {
    let mut sink = sink.table("ball,distance,lower,upper");
    let row =
        |hit: Hit| [Whole(rows.of(hit.id)), Real(hit.distance), Real(hit.lower), Real(hit.upper)];
    queries.for_chunks(console, |chunk| {
        answer(chunk)?.into_iter().try_for_each(|hit| sink.row(&row(hit)))
    })?;
    sink.finish()
}
