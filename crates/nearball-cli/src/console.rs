//! Notes and progress, on standard error.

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

/// The bars on show, which step aside for a line of text.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints a line. A closed standard error is no reason to fail.
pub(crate) fn say(line: impl Display) {
    let _ = BARS.suspend(|| writeln!(io::stderr(), "{line}"));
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

    pub(crate) fn warn(self, line: impl Display) {
        self.note(format_args!("warning: {line}"));
    }

    /// Shows a spinner during a step that cannot report its progress.
    pub(crate) fn while_busy<T>(self, what: &'static str, step: impl FnOnce() -> T) -> T {
        let _spinner = self.bar(None, "{spinner} {msg}").with_message(what);
        step()
    }

    /// Shows how far a step that reports to a monitor has come towards `total`.
    pub(crate) fn watching<T>(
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

    /// A bar that counts `what`.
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

    /// Bars show only on a terminal, and are cleared when dropped.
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
