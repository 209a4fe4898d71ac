//! The one place that knows whether `rayon` is on.

/// The most jobs that a map is cut into.
const JOBS: usize = 256;

/// Jobs are boxed so that rayon's machinery is compiled once, not for each caller and dimension.
type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Makes a job of each item, and runs them on all threads if there is a pool.
pub fn for_each<T: Send>(items: impl IntoIterator<Item = T>, work: &(dyn Fn(T) + Sync)) {
    let mut jobs: Vec<Job<'_>> = Vec::new();
    for item in items {
        jobs.push(Box::new(move || work(item)));
    }
    run(jobs);
}

/// Maps `items` in order, on all threads if there is a pool.
pub fn map<T: Send, U: Send>(items: Vec<T>, work: &(dyn Fn(T) -> U + Sync)) -> Vec<U> {
    let per_job = items.len().div_ceil(JOBS).max(1);
    let mut slots: Vec<_> = items.into_iter().map(|item| (Some(item), None)).collect();
    for_each(slots.chunks_mut(per_job), &|slots| {
        slots.iter_mut().for_each(|(item, output)| *output = item.take().map(work));
    });
    slots.into_iter().filter_map(|(_, output)| output).collect()
}

fn run(jobs: Vec<Job<'_>>) {
    #[cfg(feature = "rayon")]
    if jobs.len() > 1 {
        use rayon::prelude::*;
        return jobs.into_par_iter().with_max_len(1).for_each(|job| job());
    }
    jobs.into_iter().for_each(|job| job());
}
