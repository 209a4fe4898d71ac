//! `nearball query`.

use anyhow::Result;
use nearball::Hit;
use rayon::prelude::*;

use super::in_dimension;
use super::source::{
    RowNumbers, Source, check_quadtree, check_settings, load_diagram, read_index, read_quadtree,
};
use super::stream::Stream;
use crate::args::{Method, Query, Usage};
use crate::console::Console;
use crate::input::Reader;
use crate::output::Field::{Real, Whole};
use crate::output::{Sink, check_distinct};

pub(super) fn run(args: &Query, console: Console) -> Result<()> {
    let inputs = [Some(&*args.data.path), args.queries.queries.as_deref()];
    check_distinct(&inputs, &[args.output.output.as_deref()])?;
    let usage = |problem: &str| Err(Usage(problem.into()).into());
    match (Source::open(&args.data, console)?, args.k) {
        (Source::Data(_), None) => usage("a query on data needs -k"),
        (Source::Data(data), Some(k)) => {
            in_dimension!(data.dimension(), on_data(args, k, *data, console))
        }
        (Source::Diagram(_), _) if args.method == Method::Quadtree => {
            usage("--method is for data, not for a diagram")
        }
        (Source::Diagram(dimension), _) => {
            match Reader::queries(&args.queries, dimension, console)? {
                None => usage("a diagram does not keep the centres, so it needs --queries"),
                Some(queries) => in_dimension!(dimension, on_diagram(args, queries, console)),
            }
        }
    }
}

fn on_diagram<const D: usize>(args: &Query, queries: Reader, console: Console) -> Result<()> {
    let diagram = load_diagram::<D>(&args.data)?;
    check_settings(&diagram, args.k, args.eps)?;
    write_hits(args, Stream::of_file(queries), &RowNumbers::default(), console, |chunk| {
        Ok(diagram.kth_nearest_batch(chunk)?)
    })
}

fn on_data<const D: usize>(args: &Query, k: usize, data: Reader, console: Console) -> Result<()> {
    let eps = args.eps.unwrap_or(0.0);
    let queries = data.queries_for(&args.queries)?;
    if args.method == Method::Quadtree {
        check_quadtree(&args.data, "--eps", eps)?;
        let (index, balls, rows) = read_quadtree::<D>(data)?;
        // This checks k before any output.
        index.kth_nearest(&[0.0; D], k, eps)?;
        return write_hits(
            args,
            Stream::new(queries, balls.into_iter()),
            &rows,
            console,
            |chunk| chunk.par_iter().map(|query| Ok(index.kth_nearest(query, k, eps)?)).collect(),
        );
    }
    let (index, rows) = read_index::<D>(&args.data, data)?;
    // An empty batch checks k before any output.
    index.kth_nearest_batch(&[], k, eps)?;
    let stream = Stream::new(queries, index.balls());
    write_hits(args, stream, &rows, console, |chunk| Ok(index.kth_nearest_batch(chunk, k, eps)?))
}

fn write_hits<const D: usize>(
    args: &Query,
    stream: Stream<'_, D>,
    rows: &RowNumbers,
    console: Console,
    answer: impl Fn(&[[f64; D]]) -> Result<Vec<Hit>>,
) -> Result<()> {
    let mut sink = Sink::table(args.output.output.as_deref(), "ball,distance,lower,upper")?;
    stream.for_chunks(console, |chunk| {
        let row = |hit: Hit| {
            [Whole(rows.of(hit.id)), Real(hit.distance), Real(hit.lower), Real(hit.upper)]
        };
        answer(chunk)?.into_iter().try_for_each(|hit| sink.row(&row(hit)))
    })?;
    sink.finish()
}
