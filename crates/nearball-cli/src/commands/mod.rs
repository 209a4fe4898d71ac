//! One module a command, and what they share.

mod build;
mod clusters;
mod count;
mod dbscan;
mod distance;
mod indexed;
mod info;
mod neighbors;
mod pairs;
mod plot;
mod query;
mod rows;
mod source;
mod stream;

use anyhow::{Context, Result};
use nearball_engine::room;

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
    // Once, and before the work: a path may be unwritable, or a pipe whose reader comes only once.
    let members = files.members.map(Sink::open).transpose()?;
    let sink = Sink::open(files.output)?;
    let console = Console { quiet: cli.quiet };
    match &cli.command {
        Command::Query(args) => query::run(args, sink, console),
        Command::Distance(args) => distance::run(args, sink, console),
        Command::Count(args) => count::run(args, sink, console),
        Command::Pairs(args) => pairs::run(args, sink, console),
        Command::Dbscan(args) => dbscan::run(args, sink, console),
        Command::Clusters(args) => clusters::run(args, sink, members, console),
        Command::Build(args) => build::run(args, sink, console),
        Command::Neighbors(args) => neighbors::run(args, sink, console),
        Command::Plot(args) => plot::run(args, sink, console),
        Command::Info(args) => info::run(args, sink, console),
    }
}

/// One a core for a `count` of 0. Left to start by itself, rayon panics where a thread is refused.
fn start_threads(count: usize) -> Result<()> {
    let builder = rayon::ThreadPoolBuilder::new();
    let builder = match room::suits_threads(count) {
        true => builder.num_threads(count),
        false => builder.num_threads(1).use_current_thread(),
    };
    builder.build_global().context("cannot start its threads; try fewer --threads")
}
