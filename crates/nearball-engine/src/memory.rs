//! Allocations that fail as an error, where Rust's own would abort the process.
//!
//! There are two families. The `try_` functions give [`AllocationRefused`], and serve wherever an
//! error is easy to pass on. The `_or_unwind` ones serve the working memory deep inside a build or a
//! search, whose loops should not test for an error at each step. Their refusal unwinds, without the
//! message of a panic, to the [`catch_refusal`] around the whole call. `nearball-points` has one
//! around each of its calls, so nothing unwinds out of it.
//!
//! Both families also keep a margin free, for the small allocations that cannot be made to fail.

use std::cell::Cell;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The bytes that must stay free for small allocations of fixed size. It is several times
/// [`CHECK_INTERVAL`], so that a few threads can each be that far past their last check.
const MARGIN: usize = 8 << 20;
/// The bytes that a thread allocates between two checks of the margin.
const CHECK_INTERVAL: usize = 1 << 20;
/// The least that an allocation counts as. Where memory is short, each may take a page of its own.
const PAGE: usize = 1 << 12;

thread_local! {
    /// The bytes that this thread has allocated since it last checked the margin.
    static UNCHECKED_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// The system has refused an allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AllocationRefused {
    /// The size that was asked for.
    pub bytes: usize,
}

/// An empty vector with room for `len` values.
pub fn try_with_capacity<T>(len: usize) -> Result<Vec<T>, AllocationRefused> {
    let mut values = Vec::new();
    try_reserve(&mut values, len).map(|()| values)
}

/// `len` copies of `value`.
pub fn try_filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, AllocationRefused> {
    let mut values = try_with_capacity(len)?;
    values.resize(len, value);
    Ok(values)
}

/// Appends all of `items`.
#[inline]
pub fn try_extend<T>(
    values: &mut Vec<T>,
    items: impl IntoIterator<Item = T>,
) -> Result<(), AllocationRefused> {
    let mut items = items.into_iter();
    let (least, most) = items.size_hint();
    try_reserve(values, least)?;
    if most == Some(least) {
        values.extend(items);
        return Ok(());
    }
    items.try_for_each(|item| try_reserve(values, 1).map(|()| values.push(item)))
}

/// Makes room for `more` values. If the vector has to grow, it at least doubles.
#[inline]
pub fn try_reserve<T>(values: &mut Vec<T>, more: usize) -> Result<(), AllocationRefused> {
    if values.capacity() - values.len() >= more { Ok(()) } else { grow(values, more) }
}

#[cold]
fn grow<T>(values: &mut Vec<T>, more: usize) -> Result<(), AllocationRefused> {
    let bytes = more.max(values.len()).saturating_mul(size_of::<T>());
    let has_room = values.try_reserve(more).is_ok() && (!is_check_due(bytes) || check(MARGIN));
    if has_room { Ok(()) } else { Err(AllocationRefused { bytes }) }
}

/// Checks that `len` values, which other code is about to allocate, would fit in one block. A system
/// may grant each of two halves, and then end the process that fills them.
pub fn check_available<T>(len: usize) -> Result<(), AllocationRefused> {
    let bytes = len.saturating_mul(size_of::<T>());
    let has_room = !is_check_due(bytes) || check(bytes.saturating_add(MARGIN));
    if has_room { Ok(()) } else { Err(AllocationRefused { bytes }) }
}

/// Whether a call may start. With less than twice `CHECK_INTERVAL`, it could run out before its
/// first check of the margin.
pub fn has_room_for_a_call() -> bool {
    can_allocate(2 * CHECK_INTERVAL)
}

/// Whether `count` threads may start. With less memory they could not set up heaps of their own, and
/// one thread's check of the margin could take the last page from another.
pub fn has_room_for_threads(count: usize) -> bool {
    /// The stack that Rust gives a new thread.
    const STACK: usize = 2 << 20;
    /// glibc maps 128 MiB to set up a thread's heap. This lets two threads do so at once.
    const HEAPS: usize = 256 << 20;
    check(count.saturating_mul(STACK).saturating_add(HEAPS))
}

/// Whether a block of `bytes` could be allocated now.
pub fn can_allocate(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    // An allocation that is never used could be optimised away.
    black_box(trial);
    is_granted
}

/// Counts an allocation of `bytes`, and says whether it is time to check the margin.
fn is_check_due(bytes: usize) -> bool {
    let unchecked = UNCHECKED_BYTES.get().saturating_add(bytes.max(PAGE));
    UNCHECKED_BYTES.set(unchecked);
    unchecked >= CHECK_INTERVAL
}

/// [`can_allocate`], which also starts the interval to the next check.
fn check(bytes: usize) -> bool {
    let has_room = can_allocate(bytes);
    // The other jobs of a call still run after a refusal. Each of their allocations is then checked,
    // so that they cannot wear the margin down.
    UNCHECKED_BYTES.set(if has_room { 0 } else { CHECK_INTERVAL });
    has_room
}

/// Runs `work`, and catches a refusal that unwinds from any of its threads. Panics pass through.
#[inline]
pub fn catch_refusal<T>(work: impl FnOnce() -> T) -> Result<T, AllocationRefused> {
    // Work that gives up has changed only what it owns.
    catch_unwind(AssertUnwindSafe(work)).map_err(as_refusal)
}

#[cold]
fn as_refusal(cause: Box<dyn std::any::Any + Send>) -> AllocationRefused {
    *cause.downcast().unwrap_or_else(|panic| resume_unwind(panic))
}

/// The value, or else an unwinding to the nearest [`catch_refusal`].
#[inline]
pub fn or_unwind<T>(outcome: Result<T, AllocationRefused>) -> T {
    outcome.unwrap_or_else(|refusal| unwind(refusal))
}

#[cold]
fn unwind(refusal: AllocationRefused) -> ! {
    resume_unwind(Box::new(refusal))
}

/// [`check_available`], under [`catch_refusal`].
pub fn available_or_unwind<T>(len: usize) {
    or_unwind(check_available::<T>(len));
}

/// `vec![value; len]`, under [`catch_refusal`].
pub fn filled_or_unwind<T: Clone>(value: T, len: usize) -> Vec<T> {
    or_unwind(try_filled(len, value))
}

/// The growth of a vector, under [`catch_refusal`].
pub trait GrowOrUnwind<T> {
    /// As `Vec::reserve`.
    fn reserve_or_unwind(&mut self, more: usize);
    /// As `Vec::push`.
    fn push_or_unwind(&mut self, value: T);
    /// As `Vec::extend`.
    fn extend_or_unwind(&mut self, values: impl IntoIterator<Item = T>);
}

impl<T> GrowOrUnwind<T> for Vec<T> {
    #[inline]
    fn reserve_or_unwind(&mut self, more: usize) {
        or_unwind(try_reserve(self, more));
    }

    #[inline]
    fn push_or_unwind(&mut self, value: T) {
        self.reserve_or_unwind(1);
        self.push(value);
    }

    #[inline]
    fn extend_or_unwind(&mut self, values: impl IntoIterator<Item = T>) {
        or_unwind(try_extend(self, values));
    }
}

/// An iterator's items as a vector, under [`catch_refusal`].
pub trait CollectOrUnwind: Iterator + Sized {
    /// As `Iterator::collect`.
    fn collect_or_unwind(self) -> Vec<Self::Item> {
        let mut values = Vec::new();
        values.extend_or_unwind(self);
        values
    }
}

impl<I: Iterator> CollectOrUnwind for I {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel;

    #[test]
    fn a_refusal_is_caught_from_any_thread_and_no_other_panic_is() {
        let grow = |more| Vec::<u8>::new().reserve_or_unwind(more);
        assert_eq!(parallel::try_for_each([1, 2], &grow), Ok(()));
        let refusal = AllocationRefused { bytes: usize::MAX };
        assert_eq!(parallel::try_for_each([1, usize::MAX], &grow), Err(refusal));
        assert!(catch_unwind(|| catch_refusal(|| resume_unwind(Box::new("a bug")))).is_err());
    }
}
