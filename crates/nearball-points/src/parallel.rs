//! The one place that knows whether `rayon` is on.

#[cfg(feature = "rayon")]
use rayon::prelude::*;

/// Maps `items` in order, on all threads if there is a pool.
pub(crate) fn map<T: Send, U: Send>(items: Vec<T>, f: impl Fn(T) -> U + Send + Sync) -> Vec<U> {
    #[cfg(feature = "rayon")]
    if items.len() > 1 {
        return items.into_par_iter().map(f).collect();
    }
    items.into_iter().map(f).collect()
}
