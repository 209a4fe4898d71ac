//! Notes and progress, on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Prints a line. A closed standard error is no reason to fail.
pub(crate) fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

#[derive(Clone, Copy)]
pub(crate) struct Console {
    pub(crate) quiet: bool,
}

impl Console {
    pub(crate) fn note(self, line: impl Display) {
        if !self.quiet {
            say(line);
        }
    }

    /// Shows a spinner during a step that cannot report its progress.
    pub(crate) fn while_busy<T>(self, what: &'static str, step: impl FnOnce() -> T) -> T {
        let spinner = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
        let spinner = spinner.with_message(what).with_finish(ProgressFinish::AndClear);
        spinner.enable_steady_tick(Duration::from_millis(100));
        step()
    }

    /// A bar that counts `what`, shown only on a terminal, and cleared when dropped.
    pub(crate) fn progress(self, what: &'static str, total: Option<usize>) -> ProgressBar {
        let (bar, template) = match total {
            _ if self.quiet => return ProgressBar::hidden(),
            Some(total) => {
                (ProgressBar::new(total as u64), "{wide_bar} {human_pos} {msg}, {eta} left")
            }
            None => (ProgressBar::new_spinner(), "{spinner} {human_pos} {msg}"),
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style());
        bar.with_style(style).with_message(what).with_finish(ProgressFinish::AndClear)
    }
}
