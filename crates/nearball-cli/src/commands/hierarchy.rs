//! `nearball tree` lists the minimum spanning tree, and `nearball hdbscan` labels each row by it.

use anyhow::{Result, bail};
use nearball::{Edge, Error, HierarchicalClusters, Selection, WeightedBatch};

use super::indexed::IndexedBalls;
use super::source::open_data;
use crate::args::{Data, Hdbscan, Tree, Usage};
use crate::console::Console;
use crate::output::Field::{Label, Real, Whole};
use crate::output::Sink;

/// The two sizes of HDBSCAN, checked. `nearball plot` uses this too.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    min_cluster_size: f64,
    min_count: f64,
}

impl Sizes {
    pub(super) fn new(data: &Data, min_cluster_size: f64, min_count: Option<f64>) -> Result<Self> {
        data.check_whole("--min-cluster-size", Some(min_cluster_size))?;
        data.check_whole("--min-count", min_count)?;
        if min_cluster_size < 2.0 && !data.has_weights() {
            bail!(Usage("--min-cluster-size must be at least 2, unless there are weights".into()));
        }
        Ok(Self { min_cluster_size, min_count: min_count.unwrap_or(min_cluster_size) })
    }

    pub(super) fn find(
        self,
        set: &IndexedBalls,
        selection: Selection,
        console: Console,
    ) -> Result<HierarchicalClusters> {
        link(set, console, |batch| batch.hdbscan(self.min_cluster_size, self.min_count, selection))
    }
}

pub(super) fn tree(args: &Tree, sink: Sink, console: Console) -> Result<()> {
    args.data.check_whole("--min-count", Some(args.min_count))?;
    let set = open_data(&args.data, console)?.load()?.indexed()?;
    let edges = link(&set, console, |batch| batch.spanning_tree(args.min_count))?;
    let mut sink = sink.table("i,j,distance");
    for Edge { i, j, distance } in edges {
        sink.row(&[Whole(set.rows.of(i)), Whole(set.rows.of(j)), Real(distance)])?;
    }
    sink.finish()
}

pub(super) fn hdbscan(args: &Hdbscan, sink: Sink, console: Console) -> Result<()> {
    let sizes = Sizes::new(&args.data, args.min_cluster_size, args.min_count)?;
    let set = open_data(&args.data, console)?.load()?.indexed()?;
    let selection = if args.leaf { Selection::leaves() } else { Selection::excess_of_mass() };
    let HierarchicalClusters { labels, probabilities, .. } =
        sizes.find(&set, selection, console)?;
    let mut sink = sink.table("cluster,probability");
    for id in set.rows.ids(set.index.len()) {
        let probability = id.map_or(0.0, |id| probabilities[id]);
        sink.row(&[Label(id.and_then(|id| labels[id])), Real(probability)])?;
    }
    sink.finish()
}

/// Runs `verb` on the centres under a progress bar, which counts each ball twice.
fn link<T: Send>(
    set: &IndexedBalls,
    console: Console,
    verb: impl FnOnce(WeightedBatch<'_>) -> Result<T, Error> + Send,
) -> Result<T> {
    console.with_progress("linking", 2 * set.index.len(), |monitor| {
        set.search(set.index.centers().monitor(monitor), verb)
    })
}
