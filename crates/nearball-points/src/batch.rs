//! Many queries at once.

use crate::error::{Error, Item, check_point};
use crate::parallel;

/// Checks every query, then answers each on its own.
pub(crate) fn answer<const D: usize, T: Send>(
    queries: &[[f64; D]],
    single: impl Fn(&[f64; D]) -> T + Send + Sync,
) -> Result<Vec<T>, Error> {
    for (position, query) in queries.iter().enumerate() {
        check_point(Item::BatchQuery(position), query)?;
    }
    Ok(parallel::map(queries.iter().collect(), single))
}
