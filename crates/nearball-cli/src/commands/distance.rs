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
    for &k in args.k.iter().filter(|_| !args.data.has_weights()) {
        if k < 1.0 {
            bail!(Usage(format!("k = {k} is too small: without weights it counts from 1")));
        }
        if k.fract() != 0.0 && !args.mean {
            bail!(Usage(format!(
                "k = {k} is not a whole number, which only --mean allows, or weights"
            )));
        }
    }
    match Source::open(&args.data, console)? {
        Source::Data(_) if args.k.is_empty() => bail!(Usage("distances on data need -k".into())),
        Source::Data(data) => {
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
        Source::Diagram(_) if args.mean => {
            bail!(Usage("a diagram or a field has no means; give the data".into()))
        }
        Source::Diagram(diagram) => {
            let summary = diagram.summary();
            let queries = QueryStream::File(open_queries(&args.queries, &summary, console)?);
            check_settings(
                &summary,
                args.k.iter().copied().find(|&k| k != summary.k as f64),
                args.tolerance.eps,
            )?;
            write(sink, &[summary.k as f64], queries, console, &|chunk| {
                Ok(diagram.kth_distances(chunk.points)?)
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

fn write(
    sink: Sink,
    ks: &[f64],
    queries: QueryStream<'_>,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<f64>>,
) -> Result<()> {
    let header: Vec<_> = ks.iter().map(|k| format!("k{k}")).collect();
    queries.write_reals(sink, &header, console, answer)
}
