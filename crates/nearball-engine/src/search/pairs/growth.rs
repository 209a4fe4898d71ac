//! Keeps a list of pairs that is collected whole from outgrowing memory.
//!
//! A system may grant each doubling of a list, and then end the process that fills it. So once a
//! list is long, its pairs are counted, and the memory for all of them is asked for at once.

use crate::memory::{self, AllocationRefused};

/// A list is counted once it has more than this number of pairs for each item, and more than
/// [`MIN_COUNTED_PAIRS`] in all. A shorter list takes memory of the order of the index, and the
/// count would add a third to its time.
const PAIRS_PER_ITEM: usize = 32;
/// A list of up to this number of pairs, which is 24 MiB, is never counted.
const MIN_COUNTED_PAIRS: usize = 1 << 20;

/// Decides how much room a growing list of pairs should reserve.
pub struct ListGrowth {
    /// The number of pairs so far.
    len: usize,
    /// The length up to which the list grows unchecked: a threshold at first, and the full length
    /// once the pairs have been counted.
    max_len: usize,
}

impl ListGrowth {
    /// For an empty list of the pairs among this number of items.
    pub fn among(items: usize) -> Self {
        Self { len: 0, max_len: items.saturating_mul(PAIRS_PER_ITEM).max(MIN_COUNTED_PAIRS) }
    }

    /// The number of pairs to reserve before `more` pairs are added, where a pair takes the space
    /// of a `T`. That is `more`, except when the list first passes its threshold. `count` is then
    /// called for the full length, and the result covers all remaining pairs.
    ///
    /// # Errors
    ///
    /// The error of `count`, or that of `out_of_memory` if the full list would not fit.
    pub fn room_for<T, E>(
        &mut self,
        more: usize,
        count: impl FnOnce() -> Result<u64, E>,
        out_of_memory: impl FnOnce(AllocationRefused) -> E,
    ) -> Result<usize, E> {
        let before = self.len;
        self.len += more;
        if self.len <= self.max_len {
            return Ok(more);
        }
        self.max_len = count()?.try_into().unwrap_or(usize::MAX);
        memory::check_available::<T>(self.max_len).map_err(out_of_memory)?;
        Ok(self.max_len - before)
    }
}
