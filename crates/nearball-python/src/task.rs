//! Long work, off the calling thread, so that the caller can release the GIL and watch for Ctrl-C.
//!
//! Rayon's global pool is never used: a forked child would inherit it without its threads, and hang.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use nearball::Monitor;
use nearball_dynamic::Error;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::to_python;

/// The time between two looks at signals, and two reports of progress.
const TICK: Duration = Duration::from_millis(50);
/// The most pools that wait for a task.
const MAX_IDLE: usize = 64;

/// Pools that no task is using, each with the process that has its threads. Every task has a pool to
/// itself, so that calls from several Python threads do not queue. The lock is taken only under the
/// GIL, and so is never held across a fork.
static IDLE: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());

/// What a task and its caller share.
#[derive(Default)]
pub(crate) struct Status {
    pub(crate) monitor: Monitor,
    /// The progress of work that does not report to the monitor.
    pub(crate) done: AtomicUsize,
}

/// Runs tasks on some threads, and tells `progress` how much of each is done.
#[pyclass(frozen, module = "nearball._native")]
pub(crate) struct Runner {
    workers: usize,
    progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Runner {
    #[new]
    fn new(workers: usize, progress: Option<Py<PyAny>>) -> Self {
        Self { workers, progress }
    }
}

impl Runner {
    /// Runs `task`. After an interrupt it is cancelled and left to end by itself, since not every
    /// step can stop at once.
    pub(crate) fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        task: impl FnOnce(&Status) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (pool, status) = (take_pool(self.workers)?, Arc::new(Status::default()));
        let ((sender, mut receiver), shared) = (channel(), Arc::clone(&status));
        pool.spawn(move || drop(sender.send(task(&shared))));
        loop {
            let waiting = &mut receiver;
            let outcome = py.detach(move || waiting.recv_timeout(TICK));
            self.tick(py, &status).inspect_err(|_| status.monitor.cancel())?;
            match outcome {
                Ok(result) => {
                    keep_pool(pool);
                    return result.map_err(to_python);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("nearball failed inside; this is a bug"));
                }
            }
        }
    }

    fn tick(&self, py: Python<'_>, status: &Status) -> PyResult<()> {
        if let Some(progress) = &self.progress {
            progress.call1(py, (status.monitor.done() + status.done.load(Relaxed),))?;
        }
        py.check_signals()
    }
}

fn take_pool(workers: usize) -> PyResult<ThreadPool> {
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    // Dropping a parent's pool would signal threads that are not here, through locks they may hold.
    let process = std::process::id();
    idle.extract_if(.., |(owner, _)| *owner != process).for_each(std::mem::forget);
    if let Some(at) = idle.iter().rposition(|(_, pool)| pool.current_num_threads() == workers) {
        return Ok(idle.remove(at).1);
    }
    // Without a handler, a panic would end the interpreter.
    let pool = ThreadPoolBuilder::new().num_threads(workers).panic_handler(drop).build();
    pool.map_err(|error| {
        PyRuntimeError::new_err(format!("cannot start {workers} workers: {error}"))
    })
}

fn keep_pool(pool: ThreadPool) {
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    if idle.len() < MAX_IDLE {
        idle.push((std::process::id(), pool));
    }
}
