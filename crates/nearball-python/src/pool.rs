//! Thread pools that are reused from one call to the next, and end after a second without work.
//!
//! Rayon's global pool is never used: a forked child would inherit it without its threads, and
//! hang.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Release};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use nearball_engine::memory;
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

/// How long an idle pool waits for a task. Calls in a loop then share their threads, and a process
/// that has stopped calling holds none. `docs/python.md` promises this time.
const IDLE_TIMEOUT: Duration = Duration::from_secs(1);

/// Pools that no task is using. Every task has a pool to itself, so that calls from several Python
/// threads do not queue. The lock is taken only under the GIL, and so is never held across a fork.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

type Task = Box<dyn FnOnce() + Send>;

/// A handle on some threads. Dropping the handle ends them, once their task is done.
pub(crate) struct Pool {
    workers: usize,
    /// The id of the process that started the threads. A forked child has the handle without them.
    process: u32,
    tasks: Sender<Task>,
    /// False only while the pool is idle. A caller sets it to take the pool, and the pool sets it
    /// to end after [`IDLE_TIMEOUT`]. Whichever is first wins, so no task is sent to a pool that
    /// has ended.
    is_claimed: Arc<AtomicBool>,
}

impl Pool {
    /// An idle pool of this size, or else a new one, for which all idle pools are ended. It is
    /// `None` if the system has no room for new threads.
    pub(crate) fn claim(_: Python<'_>, workers: usize) -> Option<Self> {
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        // Dropping a parent's pool would signal threads that are not here, through locks they may
        // hold.
        let process = std::process::id();
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        while let Some(at) = idle.iter().rposition(|pool| pool.workers == workers) {
            let pool = idle.remove(at);
            if !pool.is_claimed.swap(true, AcqRel) {
                return Some(pool);
            }
        }
        idle.clear();
        memory::has_room_for_threads(workers).then_some(())?;
        // Without a handler, a panic would end the interpreter.
        let threads = ThreadPoolBuilder::new().num_threads(workers);
        let threads = Arc::new(threads.panic_handler(drop).build().ok()?);
        let ((tasks, waiting), is_claimed) = (channel(), Arc::new(AtomicBool::new(true)));
        let (own, shared) = (Arc::clone(&threads), Arc::clone(&is_claimed));
        threads.spawn(move || {
            serve(&waiting, &shared);
            drop(own);
        });
        Some(Self { workers, process, tasks, is_claimed })
    }

    pub(crate) fn start(&self, task: Task) {
        // Sending cannot fail, since a claimed pool does not end.
        let _ = self.tasks.send(task);
    }

    /// Offers the pool to the next task.
    pub(crate) fn release(self, _: Python<'_>) {
        self.is_claimed.store(false, Release);
        IDLE.lock().unwrap_or_else(PoisonError::into_inner).push(self);
    }
}

/// Runs tasks until the pool ends. One thread does so, and the others steal the jobs of its task.
fn serve(tasks: &Receiver<Task>, is_claimed: &AtomicBool) {
    loop {
        match tasks.recv_timeout(IDLE_TIMEOUT) {
            Ok(task) => task(),
            Err(RecvTimeoutError::Timeout) if is_claimed.swap(true, AcqRel) => {}
            Err(_) => return,
        }
    }
}
