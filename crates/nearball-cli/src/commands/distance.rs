//! `nearball distance`.

use anyhow::{Result, bail};
use nearball::Batch;
use nearball_engine::room::Gather;

use super::indexed::Indexed;
use super::source::{Loaded, Source, check_settings, open_queries, queries_for};
use super::stream::{Chunk, Stream};
use crate::args::{Distance, Usage};
use crate::console::Console;
use crate::input::Radii;
use crate::output::{Field, Sink};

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
            let queries = queries_for(&data, &args.queries, Radii::Ignored)?;
            let data = Loaded::read(&args.data, *data, console)?;
            let set = data.indexed(&args.data)?;
            write(sink, &args.k, Stream::new(queries, &data.balls), console, &|chunk| {
                let batch =
                    chunk.batch(&set.index, &args.queries)?.eps(args.tolerance.eps.unwrap_or(0.0));
                if args.mean { means(args, &set, batch) } else { set.kth_distances(batch, &args.k) }
            })
        }
        Source::Diagram(_) if args.mean => {
            bail!(Usage("a diagram or a field has no means; give the data".into()))
        }
        Source::Diagram(diagram) => {
            let summary = diagram.summary();
            let queries = Stream::File(open_queries(&args.queries, &summary, console)?);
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

/// A row for each query, end to end.
fn means(args: &Distance, set: &Indexed, batch: Batch<'_>) -> Result<Vec<f64>> {
    let columns = args.k.iter().map(|&k| set.mean_distance(batch, k, args.power.unwrap_or(1.0)));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    Ok((0..batch.len()).flat_map(|row| columns.iter().map(move |column| column[row])).gather())
}

fn write(
    sink: Sink,
    ks: &[f64],
    queries: Stream<'_>,
    console: Console,
    answer: &dyn Fn(Chunk<'_>) -> Result<Vec<f64>>,
) -> Result<()> {
    let header: Vec<_> = ks.iter().map(|k| format!("k{k}")).collect();
    let mut sink = sink.table(&header.join(","));
    queries.for_chunks(console, |chunk| {
        let fields = answer(chunk)?.into_iter().map(Field::Real).gather();
        fields.chunks(ks.len()).try_for_each(|row| sink.row(row))
    })?;
    sink.finish()
}
