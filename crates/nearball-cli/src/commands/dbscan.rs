//! `nearball dbscan` labels each row of the data with its DBSCAN cluster.

use anyhow::Result;
use nearball::DensityClusters;

use super::data::warn_past_half_period;
use super::indexed::IndexedBalls;
use super::source::open_data;
use crate::args::Dbscan;
use crate::console::Console;
use crate::output::Field::{Label, Whole};
use crate::output::Sink;

pub(super) fn run(args: &Dbscan, sink: Sink, console: Console) -> Result<()> {
    args.data.check_whole("--min-count", Some(args.min_count))?;
    let set = open_data(&args.data, console)?.load()?.indexed()?;
    warn_past_half_period(set.index.space(), "--radius", args.radius, console);
    let DensityClusters { labels, is_core, .. } = find(&set, args.radius, args.min_count, console)?;
    let mut sink = sink.table("cluster,core");
    for id in set.rows.ids(set.index.len()) {
        let is_core = id.is_some_and(|id| is_core[id]);
        sink.row(&[Label(id.and_then(|id| labels[id])), Whole(is_core.into())])?;
    }
    sink.finish()
}

/// Runs DBSCAN under a progress bar. `nearball plot` uses this too.
pub(super) fn find(
    set: &IndexedBalls,
    radius: f64,
    min_count: f64,
    console: Console,
) -> Result<DensityClusters> {
    console.with_progress("clustering", set.index.len(), |monitor| {
        let batch = set.index.centers().monitor(monitor);
        set.search(batch, |batch| batch.dbscan(radius, min_count))
    })
}
