//! The one place that knows which threads do the work.

use std::cell::Cell;
use std::rc::Rc;

use crate::room::{Gather, Grow};

thread_local! {
    /// Set inside [`on_this_thread`].
    static PULSE: Cell<Option<Rc<dyn Fn()>>> = const { Cell::new(None) };
}

/// The most jobs that a map is cut into.
const JOBS: usize = 256;

/// Jobs are boxed so that rayon's machinery is compiled once, not for each caller and dimension.
type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Makes a job of each item, and runs them on all threads if there is a pool.
pub fn for_each<T: Send>(items: impl IntoIterator<Item = T>, work: &(dyn Fn(T) + Sync)) {
    let mut jobs: Vec<Job<'_>> = Vec::new();
    for item in items {
        jobs.put(Box::new(move || work(item)));
    }
    run(jobs);
}

/// Maps `items` in order, on all threads if there is a pool.
pub fn map<T: Send, U: Send>(items: Vec<T>, work: &(dyn Fn(T) -> U + Sync)) -> Vec<U> {
    let per_job = items.len().div_ceil(JOBS).max(1);
    let mut slots = items.into_iter().map(|item| (Some(item), None)).gather();
    for_each(slots.chunks_mut(per_job), &|slots| {
        slots.iter_mut().for_each(|(item, output)| *output = item.take().map(work));
    });
    slots.into_iter().filter_map(|(_, output)| output).gather()
}

/// Runs `work` with all of its jobs on this thread, which starts no other. Searches call `pulse`
/// after every few thousand steps, so that the caller can look at the clock or at signals.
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

/// Whether jobs run in turn.
pub fn is_serial() -> bool {
    cfg!(not(feature = "rayon")) || current_pulse().is_some()
}

/// Calls the pulse of [`on_this_thread`], if there is one.
pub fn pulse() {
    current_pulse().inspect(|pulse| pulse());
}

fn current_pulse() -> Option<Rc<dyn Fn()>> {
    let copy =
        |home: &Cell<Option<_>>| home.take().inspect(|pulse| home.set(Some(Rc::clone(pulse))));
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
