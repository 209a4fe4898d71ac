//! Runs independent jobs, on rayon's current pool or one after another on the calling thread.
//!
//! Jobs run on the calling thread if the feature `rayon` is off, and inside [`on_this_thread`].
//! Refused memory in any job unwinds to the caller, except through the `try_` functions.

use std::cell::Cell;
use std::rc::Rc;

use crate::memory::{self, AllocationRefused, CollectOrUnwind, GrowOrUnwind};

thread_local! {
    /// The callback of the innermost [`on_this_thread`] that this thread is in, if there is one.
    static PULSE: Cell<Option<Rc<dyn Fn()>>> = const { Cell::new(None) };
}

/// The most jobs that a [`map`] is cut into. More jobs balance the threads better, but each costs
/// an allocation. No measurement of this value is on record; a build on many threads would show a
/// better one.
const MAX_JOBS: usize = 256;

/// Jobs are boxed so that rayon's machinery is compiled once, not for each caller and dimension.
type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Calls `work` on each item, each as a job of its own.
pub fn for_each<T: Send>(items: impl IntoIterator<Item = T>, work: &(dyn Fn(T) + Sync)) {
    let mut jobs: Vec<Job<'_>> = Vec::new();
    for item in items {
        jobs.push_or_unwind(Box::new(move || work(item)));
    }
    run(jobs);
}

/// Calls `work` on each item, and returns the results in the items' order. A job takes several
/// consecutive items.
pub fn map<T: Send, U: Send>(items: Vec<T>, work: &(dyn Fn(T) -> U + Sync)) -> Vec<U> {
    let per_job = items.len().div_ceil(MAX_JOBS).max(1);
    let mut slots = items.into_iter().map(|item| (Some(item), None)).collect_or_unwind();
    for_each(slots.chunks_mut(per_job), &|slots| {
        slots.iter_mut().for_each(|(item, output)| *output = item.take().map(work));
    });
    slots.into_iter().filter_map(|(_, output)| output).collect_or_unwind()
}

/// [`for_each`], for callers that are not under [`memory::catch_refusal`].
///
/// # Errors
///
/// [`AllocationRefused`] if the engine is refused memory, for the jobs or inside one.
pub fn try_for_each<T: Send>(
    items: impl IntoIterator<Item = T>,
    work: &(dyn Fn(T) + Sync),
) -> Result<(), AllocationRefused> {
    memory::catch_refusal(|| for_each(items, work))
}

/// [`map`], for callers that are not under [`memory::catch_refusal`].
///
/// # Errors
///
/// [`AllocationRefused`] if the engine is refused memory, for the results or inside a job.
pub fn try_map<T: Send, U: Send>(
    items: Vec<T>,
    work: &(dyn Fn(T) -> U + Sync),
) -> Result<Vec<U>, AllocationRefused> {
    memory::catch_refusal(|| map(items, work))
}

/// Runs `work` with all of its jobs on the calling thread, and starts no other thread. Searches
/// call `pulse` after every few thousand steps, so that the caller can check the clock or its
/// signals.
pub fn on_this_thread<T>(pulse: Rc<dyn Fn()>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Rc<dyn Fn()>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            let _ = PULSE.try_with(|pulse| pulse.set(self.0.take()));
        }
    }
    let _outer = Restore(PULSE.try_with(|outer| outer.replace(Some(pulse))).ok().flatten());
    work()
}

/// Whether jobs run one after another on the calling thread.
pub fn is_serial() -> bool {
    cfg!(not(feature = "rayon")) || current_pulse().is_some()
}

/// The number of jobs that can run at once.
pub(crate) fn threads() -> usize {
    #[cfg(feature = "rayon")]
    if !is_serial() {
        return rayon::current_num_threads();
    }
    1
}

/// Calls the `pulse` callback of [`on_this_thread`], if this thread is inside that function.
pub fn pulse() {
    current_pulse().inspect(|pulse| pulse());
}

fn current_pulse() -> Option<Rc<dyn Fn()>> {
    let copy =
        |cell: &Cell<Option<_>>| cell.take().inspect(|pulse| cell.set(Some(Rc::clone(pulse))));
    PULSE.try_with(copy).ok().flatten()
}

fn run(jobs: Vec<Job<'_>>) {
    #[cfg(feature = "rayon")]
    if jobs.len() > 1 && !is_serial() {
        use rayon::prelude::*;
        return jobs.into_par_iter().with_max_len(1).for_each(|job| job());
    }
    jobs.into_iter().for_each(|job| job());
}
