//! `nearball distance` gives each query's k-th distance, or its mean distance to the k nearest
//! balls.

use anyhow::{Result, bail};
use nearball::points::memory;
use nearball::{Error, WeightedBatch};

use super::source::{Source, check_settings, open_queries};
use super::stream::{Chunk, QueryStream};
use crate::args::{Distance, Usage};
use crate::console::Console;
use crate::input::QueryRadii;
use crate::output::Sink;

pub(super) fn run(args: &Distance, sink: Sink, console: Console) -> Result<()> {
    match Source::open(&args.data, console)? {
        Source::Data(_) if args.k.is_empty() => bail!(Usage("distances on data need -k".into())),
        Source::Data(data) => {
            args.k.iter().try_for_each(|&k| args.data.check_rank(k, args.mean))?;
            let queries = data.open_queries(&args.queries, QueryRadii::Ignored)?;
            let data = data.load()?;
            let set = data.indexed()?;
            write(sink, &args.k, data.queries(queries)?, console, &|chunk| {
                let batch =
                    chunk.batch(&set.index, &args.queries)?.eps(args.tolerance.eps.unwrap_or(0.0));
                set.search(batch, |batch| match args.mean {
                    true => means(batch, &args.k, args.power.unwrap_or(1.0)),
                    false => batch.kth_distances(&args.k),
                })
            })
        }
        Source::Diagram(diagram) => {
            let summary = diagram.summary();
            let (function, own_k) = (summary.function, summary.function.k());
            if args.mean
                && function.power().is_none_or(|own| args.power.is_some_and(|power| power != own))
            {
                bail!(Usage(format!(
                    "this file has no means of that kind, only {function}; give the data"
                )));
            }
            let queries = QueryStream::File(open_queries(&args.queries, &diagram, console)?);
            let other_k = args.k.iter().copied().find(|&k| Some(k) != own_k);
            check_settings(&summary, other_k, args.tolerance.eps)?;
            write(sink, own_k.as_slice(), queries, console, &|chunk| {
                Ok(diagram.distances(chunk.points)?)
            })
        }
    }
}

/// The mean distances, row by row, with a row for each query and a column for each k.
fn means(batch: WeightedBatch<'_>, ks: &[f64], power: f64) -> Result<Vec<f64>, Error> {
    let columns = ks.iter().map(|&k| batch.mean_distance(k, power));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    let rows = 0..columns.first().map_or(0, Vec::len);
    memory::try_collect(rows.flat_map(|row| columns.iter().map(move |column| column[row])))
}

/// Writes a column for each of `ks`. A function without a k has one column.
fn write(
    sink: Sink,
    ks: &[f64],
    queries: QueryStream<'_>,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<f64>>,
) -> Result<()> {
    let header = if ks.is_empty() {
        vec!["distance".into()]
    } else {
        ks.iter().map(|k| format!("k{k}")).collect::<Vec<_>>()
    };
    queries.write_reals(sink, &header, console, answer)
}
