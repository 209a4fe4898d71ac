//! Chooses the threads that run a call, and keeps Ctrl-C and the progress bar alive meanwhile.
//!
//! The GIL is released for all work. Serial work runs on the calling thread, where the searches
//! call back at short intervals (a *pulse*) so that signals can be handled. Small work starts there
//! too, whatever the `workers`, and starts again on a [pool](crate::pool) if it turns out to be
//! long. While a pool works, the calling thread waits and handles signals. If the system gives no
//! threads, all work stays on the calling thread.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use nearball::Monitor;
use nearball_dynamic::Error;
use nearball_engine::{memory, parallel};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;

use crate::arguments::{Argument, as_count};
use crate::errors::to_python;
use crate::pool::Pool;

/// The time between two checks for signals, and two updates of the bar. It is half of the tenth of
/// a second within which Ctrl-C should end a call.
const TICK: Duration = Duration::from_millis(50);
/// The most items for which work is first tried on the calling thread, since it may be over before
/// other threads could be woken. To tune it and [`TRIAL_TIME`], time batches of 10 to 10,000
/// queries with `workers=1` against the default.
const MAX_TRIAL_ITEMS: usize = 500;
/// The time after which such a trial is given up, and so about the most that it can waste.
const TRIAL_TIME: Duration = Duration::from_micros(500);
/// About the time that it takes to copy a number into fresh memory.
const TIME_PER_COPIED_NUMBER: Duration = Duration::from_nanos(4);
/// A rough estimate of the number of items that one thread indexes in a [`TICK`]. A larger build
/// runs on a pool even at `workers=1`, since it would hold up Ctrl-C. To check it, time a serial
/// build.
const ITEMS_BUILT_PER_TICK: usize = 200_000;
/// A cap on `workers`, so that a mistaken value cannot exhaust the system's threads.
const MAX_WORKERS: usize = 1024;
/// The bytes that must be free for a call's arguments, before its task starts. Their allocations are
/// small and of fixed size, and would abort if they failed.
const SMALL_CALL_BYTES: usize = 16 << 10;

/// The total and the unit of a task that reports no progress.
pub(crate) const NO_PROGRESS: (usize, &str) = (0, "");

/// The size of a task, as far as it is known beforehand.
#[derive(Clone, Copy)]
pub(crate) enum Workload {
    /// The number of queries, or of items to pair. Such a task can be cancelled at any time.
    Searches(usize),
    /// The number of items whose index would take as long to build. Some steps cannot be cancelled.
    Build(usize),
}

/// The state that a task shares with its caller, who reads its progress and may cancel it.
#[derive(Default)]
pub(crate) struct Status {
    pub(crate) monitor: Monitor,
    /// The progress of work that does not report to the monitor.
    pub(crate) done: AtomicUsize,
}

/// The threads that a call may use, and whether it shows a bar.
#[pyclass(frozen, module = "nearball._native")]
#[derive(Clone, Copy)]
pub(crate) struct Runner {
    /// The number of threads, or `None` for one on each core.
    workers: Option<usize>,
    shows_progress: bool,
}

#[pymethods]
impl Runner {
    #[new]
    pub(crate) fn new(workers: &Argument<'_>, progress: &Argument<'_>) -> PyResult<Self> {
        require(memory::can_allocate(SMALL_CALL_BYTES))?;
        Self::for_one_query(workers, progress)
    }
}

impl Runner {
    /// [`Self::new`] without its check of memory, which would be a twentieth of a single query's time.
    pub(crate) fn for_one_query(workers: &Argument<'_>, progress: &Argument<'_>) -> PyResult<Self> {
        let is_all = workers.is_none() || workers.eq(-1)?;
        let workers =
            (!is_all).then(|| as_count(workers, "workers, unless it is -1,")).transpose()?;
        Ok(Self {
            workers: workers.map(|count| count.min(MAX_WORKERS)),
            shows_progress: progress.is_truthy()?,
        })
    }

    /// Runs `task`, whose progress counts up to `total` of some `unit`. The task may be started
    /// twice. After Ctrl-C, a task on a pool is cancelled and left to end by itself, since not
    /// every step can stop at once.
    pub(crate) fn run<T: Send + 'static>(
        self,
        py: Python<'_>,
        workload: Workload,
        (total, unit): (usize, &str),
        task: impl Fn(&Status) -> Result<T, Error> + Send + Sync + 'static,
    ) -> PyResult<T> {
        require(matches!(workload, Workload::Searches(..=1)) || memory::has_room_for_a_call())?;
        let open = || py.import("nearball._running")?.call_method1("bar", (total, unit));
        let bar = self.shows_progress.then(open).transpose()?.filter(|bar| !bar.is_none());
        let outcome = self.dispatch(py, workload, bar.as_ref(), task);
        if let Some(bar) = bar {
            bar.call_method1("close", (outcome.is_ok(),))?;
        }
        outcome
    }

    /// Runs searches that borrow a large array, which only the calling thread can do. It gives `None` if they
    /// are for other threads, or have taken longer than a copy of the array's `len` numbers would.
    pub(crate) fn try_borrowing<T: Send>(
        self,
        py: Python<'_>,
        queries: usize,
        len: usize,
        task: &(dyn Fn(&Status) -> Result<T, Error> + Sync),
    ) -> PyResult<Option<T>> {
        let is_serial = self.workers == Some(1) || queries <= 1;
        if self.shows_progress || (!is_serial && queries > MAX_TRIAL_ITEMS) {
            return Ok(None);
        }
        require(queries <= 1 || memory::has_room_for_a_call())?;
        let trial = (TRIAL_TIME + TIME_PER_COPIED_NUMBER.mul_f64(len as f64)).min(TICK / 2);
        run_locally(py, None, (!is_serial).then_some(trial), task)
    }

    fn dispatch<T: Send + 'static>(
        self,
        py: Python<'_>,
        workload: Workload,
        bar: Option<&Bound<'_, PyAny>>,
        task: impl Fn(&Status) -> Result<T, Error> + Send + Sync + 'static,
    ) -> PyResult<T> {
        let (Workload::Searches(items) | Workload::Build(items)) = workload;
        if items <= MAX_TRIAL_ITEMS {
            // The trial has no time limit if other threads are not allowed, or there is only one
            // query.
            let trial = (self.workers != Some(1) && !matches!(workload, Workload::Searches(..=1)))
                .then_some(TRIAL_TIME);
            if let Some(found) = run_locally(py, bar, trial, &task)? {
                return Ok(found);
            }
        }
        let cores = || py.import("nearball._running")?.call_method0("cores")?.extract();
        let workers = self.workers.map_or_else(cores, Ok)?;
        let is_local = workers == 1 && !matches!(workload, Workload::Build(ITEMS_BUILT_PER_TICK..));
        match (!is_local).then(|| Pool::claim(py, workers)).flatten() {
            Some(pool) => run_on_pool(pool, py, bar, task),
            None => run_locally(py, bar, None, &task)?.ok_or_else(internal_error),
        }
    }
}

/// Raises `MemoryError` unless there is room. The error has no message, which would take memory.
fn require(has_room: bool) -> PyResult<()> {
    if has_room { Ok(()) } else { Err(PyMemoryError::new_err(())) }
}

/// Updates the bar, and runs the handlers of pending signals, whose exception it passes on.
fn tick(py: Python<'_>, bar: Option<&Bound<'_, PyAny>>, status: &Status) -> PyResult<()> {
    if let Some(bar) = bar {
        bar.call_method1("show", (status.monitor.done() + status.done.load(Relaxed),))?;
    }
    py.check_signals()
}

/// The state of a task on the calling thread.
struct LocalTask {
    status: Status,
    bar: Option<Py<PyAny>>,
    /// The time after which the task is cancelled, to start again on a pool. It is under a
    /// [`TICK`].
    trial: Option<Duration>,
    /// The time of the last [`tick`], or else of the task's start.
    last_tick: Cell<Instant>,
    /// The exception that a tick has raised. If it is set, the task has been cancelled.
    interrupt: RefCell<Option<PyErr>>,
}

impl LocalTask {
    /// Ends a trial or ticks, if either is due. The searches call it without the GIL.
    fn pulse(&self) {
        let elapsed = self.last_tick.get().elapsed();
        if self.trial.is_some_and(|trial| elapsed > trial) {
            self.status.monitor.cancel();
        } else if elapsed > TICK && !self.status.monitor.is_cancelled() {
            let ticked = Python::attach(|py| {
                tick(py, self.bar.as_ref().map(|bar| bar.bind(py)), &self.status)
            });
            self.last_tick.set(Instant::now());
            if let Err(interrupt) = ticked {
                self.status.monitor.cancel();
                self.interrupt.replace(Some(interrupt));
            }
        }
    }
}

/// Runs `task` on the calling thread. The result is `None` if the task outlasted its `trial`.
fn run_locally<T: Send>(
    py: Python<'_>,
    bar: Option<&Bound<'_, PyAny>>,
    trial: Option<Duration>,
    task: &(dyn Fn(&Status) -> Result<T, Error> + Sync),
) -> PyResult<Option<T>> {
    let bar = bar.map(|bar| bar.clone().unbind());
    py.detach(|| {
        let (last_tick, interrupt) = (Cell::new(Instant::now()), RefCell::new(None));
        let local =
            Rc::new(LocalTask { status: Status::default(), bar, trial, last_tick, interrupt });
        let shared = Rc::clone(&local);
        let outcome =
            parallel::on_this_thread(Rc::new(move || shared.pulse()), || task(&local.status));
        match (local.interrupt.take(), outcome) {
            (Some(interrupt), _) => Err(interrupt),
            (None, Err(Error::Search(nearball::Error::Cancelled))) => Ok(None),
            (None, outcome) => outcome.map(Some).map_err(to_python),
        }
    })
}

/// Runs `task` on `pool`, and ticks on the calling thread until the task is done.
fn run_on_pool<T: Send + 'static>(
    pool: Pool,
    py: Python<'_>,
    bar: Option<&Bound<'_, PyAny>>,
    task: impl FnOnce(&Status) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let ((sender, mut receiver), status) = (channel(), Arc::new(Status::default()));
    let shared = Arc::clone(&status);
    pool.start(Box::new(move || drop(sender.send(task(&shared)))));
    loop {
        let waiting = &mut receiver;
        let outcome = py.detach(move || waiting.recv_timeout(TICK));
        tick(py, bar, &status).inspect_err(|_| status.monitor.cancel())?;
        match outcome {
            Ok(result) => {
                pool.release(py);
                return result.map_err(to_python);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(internal_error()),
        }
    }
}

fn internal_error() -> PyErr {
    PyRuntimeError::new_err("nearball failed inside; this is a bug")
}
