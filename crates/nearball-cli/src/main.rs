//! The `nearball` program: files in, tables out.

mod args;
mod commands;
mod console;
mod input;
mod output;
mod picture;

use std::process::ExitCode;

use nearball_engine::room::{self, NoRoom};

use args::{Cli, Usage};

fn main() -> ExitCode {
    let outcome = room::guard(|| commands::run(Cli::read()))
        .unwrap_or_else(|NoRoom(bytes)| Err(nearball::Error::Memory(bytes).into()));
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if output::is_closed_pipe(&error) {
        return ExitCode::SUCCESS;
    }
    console::say(format_args!("error: {error:#}"));
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
