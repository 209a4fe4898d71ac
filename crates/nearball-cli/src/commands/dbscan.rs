//! `nearball dbscan`.

use anyhow::Result;
use nearball::DensityClusters;
use nearball_dynamic::Index;

use super::source::{Loaded, open_data, warn_past_half};
use crate::args::{Dbscan, Density};
use crate::console::Console;
use crate::output::Field::{Label, Whole};
use crate::output::Sink;

pub(super) fn run(args: &Dbscan, sink: Sink, console: Console) -> Result<()> {
    let data = Loaded::read(&args.data, open_data(&args.data, console)?, console)?;
    let (index, rows) = data.into_index(&args.data)?;
    warn_past_half(&args.data, "--radius", args.radius, console);
    let DensityClusters { labels, is_core, .. } = find(&index, args.radius, args.density, console)?;
    let mut sink = sink.table("cluster,core");
    for id in rows.ids(index.len()) {
        let is_core = id.is_some_and(|id| is_core[id]);
        sink.row(&[Label(id.and_then(|id| labels[id])), Whole(is_core.into())])?;
    }
    sink.finish()
}

pub(super) fn find(
    index: &Index,
    radius: f64,
    density: Density,
    console: Console,
) -> Result<DensityClusters> {
    Ok(console.watching("clustering", index.len(), |monitor| {
        index.centers().monitor(monitor).dbscan(radius, density.min_count)
    })?)
}
