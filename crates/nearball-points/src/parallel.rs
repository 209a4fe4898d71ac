//! The one place that knows whether `rayon` is on.

/// The most jobs that a map is cut into.
const JOBS: usize = 256;

/// Maps `items` in order, on all threads if there is a pool.
pub(crate) fn map<T: Send, U: Send>(items: Vec<T>, f: impl Fn(T) -> U + Sync) -> Vec<U> {
    let (len, per_job) = (items.len(), items.len().div_ceil(JOBS).max(1));
    let mut items: Vec<_> = items.into_iter().map(Some).collect();
    let mut outputs: Vec<Vec<U>> = (0..len.div_ceil(per_job)).map(|_| Vec::new()).collect();
    let f = &f;
    let jobs = items.chunks_mut(per_job).zip(&mut outputs).map(|(items, output)| -> Job<'_> {
        Box::new(move || *output = items.iter_mut().filter_map(Option::take).map(f).collect())
    });
    run(jobs.collect());
    let mut all = Vec::with_capacity(len);
    outputs.into_iter().for_each(|mut output| all.append(&mut output));
    all
}

/// Jobs are boxed so that rayon's machinery is compiled once, not for each caller and dimension.
pub(crate) type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

pub(crate) fn run(jobs: Vec<Job<'_>>) {
    #[cfg(feature = "rayon")]
    if jobs.len() > 1 {
        use rayon::prelude::*;
        return jobs.into_par_iter().with_max_len(1).for_each(|job| job());
    }
    jobs.into_iter().for_each(|job| job());
}
