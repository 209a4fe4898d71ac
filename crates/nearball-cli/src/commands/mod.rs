//! One module a command, and what they share.

mod build;
mod clusters;
mod count;
mod info;
mod neighbors;
mod plot;
mod query;
mod source;
mod stream;

use anyhow::Result;

use crate::args::{Cli, Command};
use crate::console::Console;

/// Calls `function::<D>` for a dimension that is known only at run time.
macro_rules! in_dimension {
    ($dimension:expr, $function:ident($($argument:expr),*)) => {
        match $dimension {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            3 => $function::<3>($($argument),*),
            4 => $function::<4>($($argument),*),
            5 => $function::<5>($($argument),*),
            6 => $function::<6>($($argument),*),
            other => Err(nearball::Error::Dimension(other).into()),
        }
    };
}
use in_dimension;

pub(crate) fn run(cli: Cli) -> Result<()> {
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    let console = Console { quiet: cli.quiet };
    match &cli.command {
        Command::Query(args) => query::run(args, console),
        Command::Count(args) => count::run(args, console),
        Command::Clusters(args) => clusters::run(args, console),
        Command::Build(args) => build::run(args, console),
        Command::Neighbors(args) => neighbors::run(args, console),
        Command::Plot(args) => plot::run(args, console),
        Command::Info(args) => info::run(args, console),
    }
}
