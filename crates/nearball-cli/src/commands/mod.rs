//! One module a command, and what they share.

mod build;
mod clusters;
mod count;
mod distance;
mod info;
mod neighbors;
mod plot;
mod query;
mod source;
mod stream;

use anyhow::Result;

use crate::args::{Cli, Command};
use crate::console::Console;
use crate::output::check_distinct;

pub(crate) fn run(cli: Cli) -> Result<()> {
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    let files = cli.command.files();
    check_distinct(&files.inputs, &files.outputs)?;
    let console = Console { quiet: cli.quiet };
    match &cli.command {
        Command::Query(args) => query::run(args, console),
        Command::Distance(args) => distance::run(args, console),
        Command::Count(args) => count::run(args, console),
        Command::Clusters(args) => clusters::run(args, console),
        Command::Build(args) => build::run(args, console),
        Command::Neighbors(args) => neighbors::run(args, console),
        Command::Plot(args) => plot::run(args, console),
        Command::Info(args) => info::run(args, console),
    }
}
