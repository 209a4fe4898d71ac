//! `nearball dbscan`.

use anyhow::Result;
use nearball::DensityClusters;

use super::indexed::Indexed;
use super::source::{Loaded, open_data, warn_past_half};
use crate::args::{Dbscan, Density};
use crate::console::Console;
use crate::output::Field::{Label, Whole};
use crate::output::Sink;

pub(super) fn run(args: &Dbscan, sink: Sink, console: Console) -> Result<()> {
    args.data.check_whole("--min-count", Some(args.density.min_count))?;
    let set =
        Loaded::read(&args.data, open_data(&args.data, console)?, console)?.indexed(&args.data)?;
    warn_past_half(&args.data, "--radius", args.radius, console);
    let DensityClusters { labels, is_core, .. } = find(&set, args.radius, args.density, console)?;
    let mut sink = sink.table("cluster,core");
    for id in set.rows.ids(set.index.len()) {
        let is_core = id.is_some_and(|id| is_core[id]);
        sink.row(&[Label(id.and_then(|id| labels[id])), Whole(is_core.into())])?;
    }
    sink.finish()
}

pub(super) fn find(
    set: &Indexed,
    radius: f64,
    density: Density,
    console: Console,
) -> Result<DensityClusters> {
    console.watching("clustering", set.index.len(), |monitor| {
        set.dbscan(set.index.centers().monitor(monitor), radius, density.min_count)
    })
}
