//! `nearball clusters`.

use anyhow::Result;
use nearball_engine::room;

use super::rows::RowNumbers;
use super::source::{Loaded, check_plain, open_data};
use crate::args::Clusters;
use crate::console::Console;
use crate::output::Field::{Label, Real, Whole};
use crate::output::{Sink, is_closed_pipe};

pub(super) fn run(
    args: &Clusters,
    sink: Sink,
    members: Option<Sink>,
    console: Console,
) -> Result<()> {
    check_plain(&args.data, "clustering")?;
    args.data.check_unweighted("quorum clustering")?;
    let data = Loaded::read(&args.data, open_data(&args.data, console)?, console)?;
    let (index, dimension) = (data.index(&args.data)?, data.balls.dimension);
    let clusters = console.while_busy("clustering", || index.quorum_clusters(args.k))?;

    // A reader that leaves early must not cost the other output.
    match members.map_or(Ok(()), |sink| write_members(sink, &clusters.labels, &data.rows)) {
        Err(error) if !is_closed_pipe(&error) => return Err(error),
        _ => {}
    }
    let mut sizes = room::repeat(0, clusters.radii.len());
    clusters.labels.iter().for_each(|&number| sizes[number] += 1);
    let axes: &[_] =
        if dimension <= 3 { &["x", "y", "z"] } else { &["x1", "x2", "x3", "x4", "x5", "x6"] };
    let header = format!("{},radius,size", axes[..dimension].join(","));
    let mut sink = sink.table(&header);
    for ((center, &radius), size) in
        clusters.centers.chunks(dimension).zip(&clusters.radii).zip(sizes)
    {
        let center = center.iter().copied().map(Real);
        sink.row(&center.chain([Real(radius), Whole(size)]).collect::<Vec<_>>())?;
    }
    sink.finish()
}

fn write_members(sink: Sink, labels: &[usize], rows: &RowNumbers) -> Result<()> {
    let mut sink = sink.table("cluster");
    rows.ids(labels.len()).try_for_each(|id| sink.row(&[Label(id.map(|id| labels[id]))]))?;
    sink.finish()
}
