//! The `nearball` program, which reads balls from files and writes tables, diagrams and pictures.
//!
//! [`args`] parses the command line, and [`commands`] runs one command. A command gets its balls
//! from [`input`], searches them through `nearball-dynamic`, and writes to an [`output::Sink`].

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
    match error.downcast_ref() {
        // A lack of memory is not the fault of the file being read, so the file's name is left out.
        Some(cause @ nearball::Error::Memory(_)) => {
            console::print_line(format_args!("error: {cause}"))
        }
        _ => console::print_line(format_args!("error: {error:#}")),
    }
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
