//! Runs the commands. Each has a module with a `run` function, but for those that share [`sums`] or
//! [`hierarchy`].
//!
//! Six modules serve them all. [`source`] tells what the data are, [`data`] loads balls, and [`saved`] reads
//! and writes a saved index. [`indexed`] holds the index and its weights, [`stream`] reads the queries in
//! chunks, and [`rows`] turns ids into row numbers.

mod build;
mod clusters;
mod count;
mod data;
mod dbscan;
mod distance;
mod hierarchy;
mod indexed;
mod info;
mod neighbors;
mod pairs;
mod plot;
mod query;
mod rows;
mod saved;
mod source;
mod stream;
mod sums;

use anyhow::{Context, Result};
use nearball::points::memory;

use crate::args::{Cli, Command};
use crate::console::Console;
use crate::output::{Sink, check_distinct};

pub(crate) fn run(cli: Cli) -> Result<()> {
    start_threads(cli.threads.map_or(0, usize::from))?;
    let files = cli.command.files();
    check_distinct(
        &files.inputs,
        &[files.output].into_iter().chain(files.members).collect::<Vec<_>>(),
    )?;
    // The outputs are opened before the work, so that an unwritable path fails early. They are
    // opened only once, because the reader of a named pipe would not come a second time.
    let members = files.members.map(Sink::open).transpose()?;
    let sink = Sink::open(files.output)?;
    let console = Console { quiet: cli.quiet };
    match &cli.command {
        Command::Query(args) => query::run(args, sink, console),
        Command::Distance(args) => distance::run(args, sink, console),
        Command::Count(args) => count::run(args, sink, console),
        Command::Sum(args) => sums::sum(args, sink, console),
        Command::Average(args) => sums::average(args, sink, console),
        Command::Density(args) => sums::density(args, sink, console),
        Command::Pairs(args) => pairs::run(args, sink, console),
        Command::Dbscan(args) => dbscan::run(args, sink, console),
        Command::Tree(args) => hierarchy::tree(args, sink, console),
        Command::Hdbscan(args) => hierarchy::hdbscan(args, sink, console),
        Command::Clusters(args) => clusters::run(args, sink, members, console),
        Command::Build(args) => build::run(args, sink, console),
        Command::Neighbors(args) => neighbors::run(args, sink, console),
        Command::Plot(args) => plot::run(args, sink, console),
        Command::Info(args) => info::run(args, sink, console),
    }
}

/// Starts `count` threads, or one for each core if `count` is 0. Where memory is short, all work
/// runs on the calling thread. If rayon started its threads itself, a failure would be a panic.
fn start_threads(count: usize) -> Result<()> {
    let builder = rayon::ThreadPoolBuilder::new();
    let builder = match memory::has_room_for_threads(count) {
        true => builder.num_threads(count),
        false => builder.num_threads(1).use_current_thread(),
    };
    builder.build_global().context("cannot start its threads; try fewer --threads")
}
