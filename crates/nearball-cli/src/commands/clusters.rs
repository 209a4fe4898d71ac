//! `nearball clusters` writes the quorum clusters of the data, and optionally each ball's cluster.

use anyhow::Result;
use nearball::points::memory;

use super::rows::RowNumbers;
use super::source::{check_open_euclidean, open_data};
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
    check_open_euclidean(&args.data, "clustering")?;
    args.data.check_unweighted("quorum clustering")?;
    let data = open_data(&args.data, console)?.load()?;
    let (index, dimension) = (data.index()?, data.description.dimension);
    let clusters = console.with_spinner("clustering", || index.quorum_clusters(args.k))?;

    // If the members go to a pipe that is closed early, the clusters must still be written.
    match members.map_or(Ok(()), |sink| write_members(sink, &clusters.labels, &data.rows)) {
        Err(error) if !is_closed_pipe(&error) => return Err(error),
        _ => {}
    }
    let mut sizes = memory::try_filled(clusters.radii.len(), 0)?;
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
