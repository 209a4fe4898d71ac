//! `nearball count`.

use anyhow::Result;

use super::in_dimension;
use super::source::{open_data, read_index};
use super::stream::Stream;
use crate::args::Count;
use crate::console::Console;
use crate::input::Reader;
use crate::output::{Field, Sink, check_distinct};

pub(super) fn run(args: &Count, console: Console) -> Result<()> {
    let inputs = [Some(&*args.data.path), args.queries.queries.as_deref()];
    check_distinct(&inputs, &[args.output.output.as_deref()])?;
    let data = open_data(&args.data, console)?;
    in_dimension!(data.dimension(), count(args, data, console))
}

fn count<const D: usize>(args: &Count, data: Reader, console: Console) -> Result<()> {
    let queries = data.queries_for(&args.queries)?;
    let (index, _) = read_index::<D>(&args.data, data)?;
    let mut sink = Sink::table(args.output.output.as_deref(), "count")?;
    Stream::new(queries, &index).for_chunks(console, |chunk| {
        let counts = index.count_batch(chunk, args.radius, args.delta)?;
        counts.into_iter().try_for_each(|count| sink.row(&[Field::Whole(count)]))
    })?;
    sink.finish()
}
