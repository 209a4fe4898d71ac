//! `nearball query`.

use anyhow::Result;
use nearball::Hit;

use super::stream::{CHUNK, Stream};
use super::{in_dimension, read_index};
use crate::args::Query;
use crate::console::Console;
use crate::input::Reader;
use crate::output::Field::{Real, Whole};
use crate::output::{Sink, check_distinct};

pub(super) fn run(args: &Query, console: Console) -> Result<()> {
    let inputs = [Some(&*args.data.path), args.queries.queries.as_deref()];
    check_distinct(&inputs, &[args.output.output.as_deref()])?;
    let data = Reader::data(&args.data, console)?;
    in_dimension!(data.dimension(), on_data(args, data, console))
}

fn on_data<const D: usize>(args: &Query, data: Reader, console: Console) -> Result<()> {
    let (k, eps) = (args.k, args.eps.unwrap_or(0.0));
    let queries = Reader::queries(&args.queries, D, console)?;
    let index = read_index::<D>(data)?;
    // An empty batch checks k before any output.
    index.kth_nearest_batch(&[], k, eps)?;
    let stream = Stream::new(queries, &index);
    write_hits(args, stream, console, |chunk| Ok(index.kth_nearest_batch(chunk, k, eps)?))
}

fn write_hits<const D: usize>(
    args: &Query,
    stream: Stream<'_, D>,
    console: Console,
    answer: impl Fn(&[[f64; D]]) -> Result<Vec<Hit>>,
) -> Result<()> {
    let mut sink = Sink::table(args.output.output.as_deref(), "ball,distance,lower,upper")?;
    stream.for_chunks(CHUNK, console, |chunk| {
        let row = |hit: Hit| [Whole(hit.id), Real(hit.distance), Real(hit.lower), Real(hit.upper)];
        answer(chunk)?.into_iter().try_for_each(|hit| sink.row(&row(hit)))
    })?;
    sink.finish()
}
