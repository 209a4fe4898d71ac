//! The `nearball` program: files in, tables out.

mod args;
mod commands;
mod console;
mod input;
mod output;
mod picture;

use std::process::ExitCode;

use args::{Cli, Usage};

fn main() -> ExitCode {
    let Err(error) = commands::run(Cli::read()) else { return ExitCode::SUCCESS };
    if output::is_closed_pipe(&error) {
        return ExitCode::SUCCESS;
    }
    console::say(format_args!("error: {error:#}"));
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
