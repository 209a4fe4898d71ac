//! Where a call's work runs, while the caller has released the GIL and watches for Ctrl-C.
//!
//! Serial work runs on the calling thread, and looks at signals whenever the searches give a pulse.
//! So does small work, whatever the `workers`. If that turns out to be long, it starts again on a
//! [pool](crate::pool). Where the system gives no threads, all work stays on the caller's.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use nearball::Monitor;
use nearball_dynamic::Error;
use nearball_engine::{parallel, room};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arguments::{Argument, as_count};
use crate::errors::to_python;
use crate::pool::Pool;

/// The time between two looks at signals, and two reports of progress.
const TICK: Duration = Duration::from_millis(50);
/// Work on up to so many items may be over before other threads could be woken.
const FEW_ITEMS: usize = 500;
/// After this long, it was not.
const TRIAL: Duration = Duration::from_micros(500);
/// Work that cannot stop takes about a tick for so many items.
const ITEMS_A_TICK: usize = 200_000;
const MAX_WORKERS: usize = 1024;

/// What is known of a task's size beforehand.
#[derive(Clone, Copy)]
pub(crate) enum Load {
    /// So many queries, or items to pair. It can stop at any time.
    Searches(usize),
    /// About the work of indexing so many items, with steps that cannot stop.
    Build(usize),
}

/// What a task and its caller share.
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
    /// None for one a core.
    workers: Option<usize>,
    shows_progress: bool,
}

#[pymethods]
impl Runner {
    #[new]
    pub(crate) fn new(workers: &Argument<'_>, progress: &Argument<'_>) -> PyResult<Self> {
        let is_all = workers.is_none() || workers.eq(-1)?;
        let workers =
            (!is_all).then(|| as_count(workers, "workers, unless it is -1,")).transpose()?;
        Ok(Self {
            workers: workers.map(|count| count.min(MAX_WORKERS)),
            shows_progress: progress.is_truthy()?,
        })
    }
}

impl Runner {
    /// Runs `task`, whose progress comes to `total` of some `unit`. After an interrupt on a pool it
    /// is cancelled and left to end by itself, since not every step can stop at once.
    pub(crate) fn run<T: Send + 'static>(
        self,
        py: Python<'_>,
        load: Load,
        (total, unit): (usize, &str),
        task: impl Fn(&Status) -> Result<T, Error> + Send + Sync + 'static,
    ) -> PyResult<T> {
        let open = || py.import("nearball._running")?.call_method1("bar", (total, unit));
        let bar = self.shows_progress.then(open).transpose()?.filter(|bar| !bar.is_none());
        let guarded = move |status: &Status| {
            room::guard(|| task(status)).map_err(|refusal| nearball::Error::Memory(refusal.0))?
        };
        let outcome = self.place(py, load, bar.as_ref(), guarded);
        if let Some(bar) = bar {
            bar.call_method1("close", (outcome.is_ok(),))?;
        }
        outcome
    }

    fn place<T: Send + 'static>(
        self,
        py: Python<'_>,
        load: Load,
        bar: Option<&Bound<'_, PyAny>>,
        task: impl Fn(&Status) -> Result<T, Error> + Send + Sync + 'static,
    ) -> PyResult<T> {
        let (Load::Searches(items) | Load::Build(items)) = load;
        if items <= FEW_ITEMS {
            // No other thread could help with one query.
            let trial =
                (self.workers != Some(1) && !matches!(load, Load::Searches(..=1))).then_some(TRIAL);
            if let Some(found) = run_here(py, bar, trial, &task)? {
                return Ok(found);
            }
        }
        let cores = || py.import("nearball._running")?.call_method0("cores")?.extract();
        let workers = self.workers.map_or_else(cores, Ok)?;
        let can_stay = workers == 1 && !matches!(load, Load::Build(ITEMS_A_TICK..));
        match (!can_stay).then(|| Pool::claim(py, workers)).flatten() {
            Some(pool) => run_on(pool, py, bar, task),
            None => run_here(py, bar, None, &task)?.ok_or_else(failed),
        }
    }
}

/// Shows progress, and raises what a signal's handler does.
fn tick(py: Python<'_>, bar: Option<&Bound<'_, PyAny>>, status: &Status) -> PyResult<()> {
    if let Some(bar) = bar {
        bar.call_method1("show", (status.monitor.done() + status.done.load(Relaxed),))?;
    }
    py.check_signals()
}

/// The state of a task on the calling thread.
struct Here {
    status: Status,
    bar: Option<Py<PyAny>>,
    trial: Option<Duration>,
    last_tick: Cell<Instant>,
    interrupt: RefCell<Option<PyErr>>,
}

impl Here {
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

/// None if the task was given up at the end of its `trial`.
fn run_here<T: Send>(
    py: Python<'_>,
    bar: Option<&Bound<'_, PyAny>>,
    trial: Option<Duration>,
    task: &(dyn Fn(&Status) -> Result<T, Error> + Sync),
) -> PyResult<Option<T>> {
    let bar = bar.map(|bar| bar.clone().unbind());
    py.detach(|| {
        let (last_tick, interrupt) = (Cell::new(Instant::now()), RefCell::new(None));
        let here = Rc::new(Here { status: Status::default(), bar, trial, last_tick, interrupt });
        let shared = Rc::clone(&here);
        let outcome =
            parallel::on_this_thread(Rc::new(move || shared.pulse()), || task(&here.status));
        match (here.interrupt.take(), outcome) {
            (Some(interrupt), _) => Err(interrupt),
            (None, Err(Error::Search(nearball::Error::Cancelled))) => Ok(None),
            (None, outcome) => outcome.map(Some).map_err(to_python),
        }
    })
}

fn run_on<T: Send + 'static>(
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
            Err(RecvTimeoutError::Disconnected) => return Err(failed()),
        }
    }
}

fn failed() -> PyErr {
    PyRuntimeError::new_err("nearball failed inside; this is a bug")
}
