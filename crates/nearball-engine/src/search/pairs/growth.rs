//! When a list of pairs that is kept whole must be counted, lest it outgrow memory.

use crate::room::{self, NoRoom};

/// A list is counted before it grows past this many pairs for each item, and [`FEW_PAIRS`] in all.
/// A shorter one takes memory of the order of the index, and the count would add a third to its time.
const PAIRS_AN_ITEM: usize = 32;
const FEW_PAIRS: usize = 1 << 20;

/// The length of a growing list, and the most that it is known to have room for.
pub struct ListGrowth {
    len: usize,
    most: usize,
}

impl ListGrowth {
    /// For the pairs among so many items.
    pub fn among(items: usize) -> Self {
        Self { len: 0, most: items.saturating_mul(PAIRS_AN_ITEM).max(FEW_PAIRS) }
    }

    /// The room to make before `more` pairs are added, each a `T`: theirs, or that of all the rest
    /// if the list had to `count` its pairs.
    pub fn room_for<T, E>(
        &mut self,
        more: usize,
        count: impl FnOnce() -> Result<u64, E>,
        no_room: impl FnOnce(NoRoom) -> E,
    ) -> Result<usize, E> {
        let before = self.len;
        self.len += more;
        if self.len <= self.most {
            return Ok(more);
        }
        self.most = count()?.try_into().unwrap_or(usize::MAX);
        room::check::<T>(self.most).map_err(no_room)?;
        Ok(self.most - before)
    }
}
