//! Prints notes, warnings and progress bars on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use nearball::Monitor;

/// The time between two drawings of a bar.
const TICK: Duration = Duration::from_millis(100);

/// The progress bars that are on the screen. They are hidden while a line of text is printed.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints a line on standard error, even under `--quiet`. A failure to print is ignored.
pub(crate) fn print_line(line: impl Display) {
    let _ = BARS.suspend(|| writeln!(io::stderr(), "{line}"));
}

/// Prints the notes and the progress that `--quiet` turns off.
#[derive(Clone, Copy)]
pub(crate) struct Console {
    pub(crate) quiet: bool,
}

impl Console {
    pub(crate) fn note(self, line: impl Display) {
        if !self.quiet {
            print_line(line);
        }
    }

    pub(crate) fn warn(self, line: impl Display) {
        self.note(format_args!("warning: {line}"));
    }

    /// Shows a spinner during a step that cannot report its progress.
    pub(crate) fn with_spinner<T>(self, what: &'static str, step: impl FnOnce() -> T) -> T {
        let _spinner = self.bar(None, "{spinner} {msg}").with_message(what);
        step()
    }

    /// Runs `step`, and shows a bar of the work that it reports to its monitor, out of `total`.
    pub(crate) fn with_progress<T>(
        self,
        what: &'static str,
        total: usize,
        step: impl FnOnce(&Monitor) -> T,
    ) -> T {
        let (bar, monitor) = (self.percent().with_message(what), Monitor::default());
        if bar.is_hidden() {
            return step(&monitor);
        }
        bar.set_length(total as u64);
        let (running, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let (bar, monitor, _running) = (&bar, &monitor, running);
            scope.spawn(move || {
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    bar.set_position(monitor.done() as u64);
                }
            });
            step(monitor)
        })
    }

    /// A bar that counts the things named by `what`, or a spinner if their total is unknown.
    pub(crate) fn progress(self, what: &'static str, total: Option<usize>) -> ProgressBar {
        let template = match total {
            Some(_) => "{wide_bar} {human_pos} {msg}, {eta} left",
            None => "{spinner} {human_pos} {msg}",
        };
        self.bar(total, template).with_message(what)
    }

    /// A bar from 0 to 100.
    pub(crate) fn percent(self) -> ProgressBar {
        self.bar(Some(100), "{spinner} {msg:20} {wide_bar} {percent:>3}%")
    }

    /// A new bar, which shows only on a terminal and is cleared when it is dropped.
    fn bar(self, total: Option<usize>, template: &str) -> ProgressBar {
        if self.quiet || !io::stderr().is_terminal() {
            return ProgressBar::hidden();
        }
        let bar = total.map_or_else(ProgressBar::no_length, |total| ProgressBar::new(total as u64));
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style());
        let bar = BARS.add(bar.with_style(style).with_finish(ProgressFinish::AndClear));
        bar.enable_steady_tick(TICK);
        bar
    }
}
