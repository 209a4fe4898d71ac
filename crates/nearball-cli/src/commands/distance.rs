//! `nearball distance`.

use anyhow::{Result, bail};
use nearball::Batch;

use super::source::{Loaded, Source, check_settings, open_queries, queries_for};
use super::stream::{Chunk, Stream};
use crate::args::{Distance, Usage};
use crate::console::Console;
use crate::input::Radii;
use crate::output::{Field, Sink};

pub(super) fn run(args: &Distance, sink: Sink, console: Console) -> Result<()> {
    if let Some(k) = args.k.iter().find(|k| k.fract() != 0.0 && !args.mean) {
        bail!(Usage(format!("k = {k} is not a whole number, which only --mean allows")));
    }
    let ranks: Vec<_> = args.k.iter().map(|&k| k as usize).collect();
    match Source::open(&args.data, console)? {
        Source::Data(_) if ranks.is_empty() => bail!(Usage("distances on data need -k".into())),
        Source::Data(data) => {
            let queries = queries_for(&data, &args.queries, Radii::Ignored)?;
            let data = Loaded::read(&args.data, *data, console)?;
            let index = data.index(&args.data)?;
            write(sink, &args.k, Stream::new(queries, &data.balls), console, &|chunk| {
                let batch =
                    chunk.batch(&index, &args.queries)?.eps(args.tolerance.eps.unwrap_or(0.0));
                if args.mean { means(args, batch) } else { Ok(batch.kth_distances(&ranks)?) }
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
                ranks.iter().copied().find(|&k| k != summary.k),
                args.tolerance.eps,
            )?;
            write(sink, &[summary.k as f64], queries, console, &|chunk| {
                Ok(diagram.kth_distances(chunk.points)?)
            })
        }
    }
}

/// A row for each query, end to end.
fn means(args: &Distance, batch: Batch<'_>) -> Result<Vec<f64>> {
    let columns = args.k.iter().map(|&k| batch.mean_distance(k, args.power.unwrap_or(1.0)));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    Ok((0..batch.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect())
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
        let fields: Vec<_> = answer(chunk)?.into_iter().map(Field::Real).collect();
        fields.chunks(ks.len()).try_for_each(|row| sink.row(row))
    })?;
    sink.finish()
}
