//! `nearball query` names the k-th nearest ball to each query, from data or from a diagram.

use anyhow::{Result, bail};
use nearball::Hit;

use super::data::OpenData;
use super::rows::RowNumbers;
use super::source::{Source, check_quadtree, check_settings, open_queries};
use super::stream::{Chunk, QueryStream};
use crate::args::{Query, Usage};
use crate::console::Console;
use crate::input::QueryRadii;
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
            let queries = QueryStream::File(open_queries(&args.queries, &diagram, console)?);
            check_settings(&summary, args.rank.k, args.rank.tolerance.eps)?;
            let answer = |chunk: Chunk<'_>| Ok(diagram.kth_nearest(chunk.points)?);
            write(sink, queries, &RowNumbers::default(), console, &answer)
        }
    }
}

fn on_data(args: &Query, k: f64, data: OpenData, sink: Sink, console: Console) -> Result<()> {
    let eps = args.rank.tolerance.eps.unwrap_or(0.0);
    if args.method.is_quadtree() {
        check_quadtree(&args.data, &args.queries, "--eps", eps)?;
    }
    let queries = data.open_queries(&args.queries, QueryRadii::Ignored)?;
    let data = data.load()?;
    let queries = data.queries(queries)?;
    if args.method.is_quadtree() {
        let index = data.quadtree()?;
        return write(sink, queries, &data.rows, console, &|chunk| {
            Ok(index.kth_nearest(chunk.points, k as usize, eps)?)
        });
    }
    let set = data.indexed()?;
    write(sink, queries, &data.rows, console, &|chunk| {
        let batch = chunk.batch(&set.index, &args.queries)?.eps(eps);
        set.search(batch, |batch| batch.kth_nearest(k))
    })
}

fn write(
    sink: Sink,
    queries: QueryStream<'_>,
    rows: &RowNumbers,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<Hit>>,
) -> Result<()> {
    let mut sink = sink.table("ball,distance,lower,upper");
    let row =
        |hit: Hit| [Whole(rows.of(hit.id)), Real(hit.distance), Real(hit.lower), Real(hit.upper)];
    queries.for_each_chunk(console, |chunk| {
        answer(chunk)?.into_iter().try_for_each(|hit| sink.row(&row(hit)))
    })?;
    sink.finish()
}
