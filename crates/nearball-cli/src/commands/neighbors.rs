//! `nearball neighbors` lists the nearest balls to each query, or the balls within a radius of it.

use anyhow::Result;

use super::data::warn_past_half_period;
use super::source::open_data;
use crate::args::Neighbors;
use crate::console::Console;
use crate::output::Field::{Real, Whole};
use crate::output::Sink;

/// The number of output rows that are held in memory at once, unless a single list is longer. A
/// larger value needs more memory, and a smaller one leaves fewer queries for the threads to share.
/// To tune it, time this command with a large `-k`.
const MAX_ROWS: usize = 1 << 21;

pub(super) fn run(args: &Neighbors, sink: Sink, console: Console) -> Result<()> {
    args.data.check_unweighted("a list")?;
    let data = open_data(&args.data, console)?;
    let queries = data.open_queries(&args.queries, args.reach.radii())?;
    let data = data.load()?;
    let index = data.index()?;
    warn_past_half_period(
        &data.description.space,
        "--radius",
        args.reach.radius.unwrap_or(0.0),
        console,
    );
    let has_radius = args.reach.radius.is_some() || args.reach.query_radii;
    let are_centers = queries.is_none();

    let mut sink = sink.table("query,ball,distance");
    data.queries(queries)?.for_each_chunk(console, |chunk| {
        let batch = chunk.batch(&index, &args.queries)?;
        let radii = args.reach.search_radii(chunk.radii);
        // With δ = 1, the count is a quick upper bound on the length of a list.
        let longest = match args.k {
            Some(k) => k,
            None => batch.delta(1.0).count(&radii)?.into_iter().fold(1, usize::max),
        };
        // An empty chunk still gets one search, which checks k.
        let step = MAX_ROWS.div_ceil(longest);
        for start in (0..batch.len().max(1)).step_by(step) {
            let rows = start..batch.len().min(start + step);
            let (part, radii) = (batch.part(rows.clone()), &radii[rows]);
            let found = match args.k {
                Some(k) if has_radius => part.nearest_within(k, radii),
                Some(k) => part.nearest(k),
                None => part.within(radii),
            }?;
            for (position, mut list) in (chunk.first + start..).zip(found.lists()) {
                let query = if are_centers { data.rows.of(position) } else { position };
                list.try_for_each(|ball| {
                    sink.row(&[Whole(query), Whole(data.rows.of(ball.id)), Real(ball.distance)])
                })?;
            }
        }
        Ok(())
    })?;
    sink.finish()
}
