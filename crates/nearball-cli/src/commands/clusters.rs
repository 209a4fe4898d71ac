//! `nearball clusters`.

use anyhow::Result;

use super::in_dimension;
use super::source::{open_plain_data, read_index};
use crate::args::Clusters;
use crate::console::Console;
use crate::input::Reader;
use crate::output::Field::{Real, Whole};
use crate::output::{Sink, check_distinct};

pub(super) fn run(args: &Clusters, console: Console) -> Result<()> {
    check_distinct(
        &[Some(&args.data.path)],
        &[args.output.output.as_deref(), args.members.as_deref()],
    )?;
    let data = open_plain_data(&args.data, "clusters", console)?;
    in_dimension!(data.dimension(), cluster(args, data, console))
}

fn cluster<const D: usize>(args: &Clusters, data: Reader, console: Console) -> Result<()> {
    let (index, rows) = read_index::<D>(&args.data, data)?;
    let clusters = console.while_busy("clustering", || index.quorum_clusters(args.k))?;

    if let Some(path) = &args.members {
        let mut numbers = vec![None; index.len() + rows.skipped()];
        for (number, cluster) in clusters.iter().enumerate() {
            cluster.members.iter().for_each(|&id| numbers[rows.of(id)] = Some(number));
        }
        let mut sink = Sink::table(Some(path), "cluster")?;
        for number in numbers {
            match number {
                Some(number) => sink.row(&[Whole(number)])?,
                // A skipped row, which keeps its place so that the rest stay in step.
                None => sink.write(b"-1\n")?,
            }
        }
        sink.finish()?;
    }
    let axes: &[_] = if D <= 3 { &["x", "y", "z"] } else { &["x1", "x2", "x3", "x4", "x5", "x6"] };
    let header = format!("{},radius,size", axes[..D].join(","));
    let mut sink = Sink::table(args.output.output.as_deref(), &header)?;
    for cluster in clusters {
        let rest = [Real(cluster.radius), Whole(cluster.members.len())];
        sink.row(&[&cluster.center.map(Real)[..], &rest].concat())?;
    }
    sink.finish()
}
