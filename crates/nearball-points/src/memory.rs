//! `Vec::try_reserve` and its kin, with [`Error::Memory`] as the error. nearball's layers share this
//! module, which is no part of the crate's interface.
//!
//! Each block that grows with an input or a result is asked for here. Small allocations cannot be made to
//! fail, so a block counts as granted only if a margin stays free for them. Nothing here unwinds.

use nearball_engine::memory as engine;
pub use nearball_engine::memory::has_room_for_threads;

use crate::error::{Error, out_of_memory};

/// Makes room for `more` values. If the vector has to grow, it at least doubles.
#[inline]
pub fn try_reserve<T>(values: &mut Vec<T>, more: usize) -> Result<(), Error> {
    engine::try_reserve(values, more).map_err(out_of_memory)
}

/// As `Vec::with_capacity`.
pub fn try_with_capacity<T>(len: usize) -> Result<Vec<T>, Error> {
    engine::try_with_capacity(len).map_err(out_of_memory)
}

/// As `vec![value; len]`.
pub fn try_filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, Error> {
    engine::try_filled(len, value).map_err(out_of_memory)
}

/// As `Vec::extend`.
#[inline]
pub fn try_extend<T>(values: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Result<(), Error> {
    engine::try_extend(values, items).map_err(out_of_memory)
}

/// As `Iterator::collect`.
pub fn try_collect<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    try_extend(&mut values, items).map(|()| values)
}

/// Checks that `bytes`, which other code is about to allocate, would fit in one block.
pub fn check_available(bytes: usize) -> Result<(), Error> {
    engine::check_available::<u8>(bytes).map_err(out_of_memory)
}
