//! The `nearball` program: files in, tables out.

mod args;
mod commands;
mod console;
mod input;
mod output;
mod picture;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use args::{Cli, Usage};

fn main() -> ExitCode {
    let Err(error) = commands::run(Cli::parse()) else { return ExitCode::SUCCESS };
    let io_error = error.chain().find_map(|cause| cause.downcast_ref::<io::Error>());
    if io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        // The reader has all that it wants.
        return ExitCode::SUCCESS;
    }
    console::say(format_args!("error: {error:#}"));
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
