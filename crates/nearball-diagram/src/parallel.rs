//! The one place that knows whether `rayon` is on.

#[cfg(feature = "rayon")]
use rayon::prelude::*;

/// Maps `items` in order, on all threads if there is a pool.
pub(crate) fn map<T: Sync, U: Send>(items: &[T], f: impl Fn(&T) -> U + Send + Sync) -> Vec<U> {
    #[cfg(feature = "rayon")]
    let items = items.par_iter();
    #[cfg(not(feature = "rayon"))]
    let items = items.iter();
    items.map(f).collect()
}
