//! Memory that grows with the input or the result, or a refusal in place of the abort.
//!
//! A result is laid out by calls that give [`NoRoom`]. Working memory grows deep inside searches,
//! whose loops should not test an error at each step. There a refusal unwinds to the [`guard`] around
//! the whole call, without the message of a panic.

use std::cell::Cell;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// What must be left for the small allocations of fixed size, which cannot fail as an error.
const MARGIN: usize = 8 << 20;
/// The bytes that a thread takes between two looks at the margin.
const STRIDE: usize = 1 << 20;
/// Where memory is short, the least allocation may take a page of its own.
const PAGE: usize = 1 << 12;

thread_local! {
    static TAKEN: Cell<usize> = const { Cell::new(0) };
}

/// So many bytes could not be allocated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoRoom(pub usize);

/// An empty vector with room for `len` values.
pub fn reserve<T>(len: usize) -> Result<Vec<T>, NoRoom> {
    let mut values = Vec::new();
    enlarge(&mut values, len).map(|()| values)
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, NoRoom> {
    let mut values = reserve(len)?;
    values.resize(len, value);
    Ok(values)
}

/// All of `items`.
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, NoRoom> {
    let mut values = reserve(items.len())?;
    values.extend(items);
    Ok(values)
}

/// Makes room for `more` values, by doubling at least.
pub fn enlarge<T>(values: &mut Vec<T>, more: usize) -> Result<(), NoRoom> {
    if values.capacity() - values.len() >= more {
        return Ok(());
    }
    let bytes = more.max(values.len()).saturating_mul(size_of::<T>());
    let has_room = values.try_reserve(more).is_ok() && (!is_due(bytes) || fits(MARGIN));
    if has_room { Ok(()) } else { Err(NoRoom(bytes)) }
}

/// Asks for the room of `len` values that other code is about to allocate, in one piece. A system
/// may grant each of two halves, and then end the process that fills them.
pub fn check<T>(len: usize) -> Result<(), NoRoom> {
    let bytes = len.saturating_mul(size_of::<T>());
    if !is_due(bytes) || fits(bytes.saturating_add(MARGIN)) { Ok(()) } else { Err(NoRoom(bytes)) }
}

/// Whether so many threads may start. With less, they could not set up heaps of their own, and a
/// look at the margin by one could take the last page from another.
pub fn suits_threads(count: usize) -> bool {
    const STACK: usize = 2 << 20;
    const HEAPS: usize = 256 << 20;
    fits(count.saturating_mul(STACK).saturating_add(HEAPS))
}

/// Counts `bytes`, and says whether it is time to look at what is left.
fn is_due(bytes: usize) -> bool {
    let taken = TAKEN.get().saturating_add(bytes.max(PAGE));
    TAKEN.set(taken);
    taken >= STRIDE
}

fn fits(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let fits = trial.try_reserve_exact(bytes).is_ok();
    // An allocation that is never used could be optimised away.
    black_box(trial);
    // The other jobs of a call still run after a refusal, and must not wear the margin down.
    TAKEN.set(if fits { 0 } else { STRIDE });
    fits
}

/// Runs `work`, which may give up for want of room, on any of its threads.
pub fn guard<T>(work: impl FnOnce() -> T) -> Result<T, NoRoom> {
    // Work that gives up has changed only what it owns.
    catch_unwind(AssertUnwindSafe(work))
        .map_err(|cause| *cause.downcast().unwrap_or_else(|panic| resume_unwind(panic)))
}

/// The value, or else the work under the nearest [`guard`] is given up.
pub fn granted<T>(outcome: Result<T, NoRoom>) -> T {
    outcome.unwrap_or_else(|refusal| give_up(refusal))
}

#[cold]
fn give_up(refusal: NoRoom) -> ! {
    resume_unwind(Box::new(refusal))
}

/// [`check`], under a [`guard`].
pub fn need<T>(len: usize) {
    granted(check::<T>(len));
}

/// `vec![value; len]`, under a [`guard`].
pub fn repeat<T: Clone>(value: T, len: usize) -> Vec<T> {
    granted(filled(len, value))
}

/// The growth of a vector, under a [`guard`].
pub trait Grow<T> {
    /// In place of `reserve`.
    fn make_room(&mut self, more: usize);
    /// In place of `push`.
    fn put(&mut self, value: T);
    /// In place of `extend`.
    fn put_all(&mut self, values: impl IntoIterator<Item = T>);
}

impl<T> Grow<T> for Vec<T> {
    #[inline]
    fn make_room(&mut self, more: usize) {
        #[cold]
        fn grow<T>(values: &mut Vec<T>, more: usize) {
            granted(enlarge(values, more));
        }
        if self.capacity() - self.len() < more {
            grow(self, more);
        }
    }

    #[inline]
    fn put(&mut self, value: T) {
        self.make_room(1);
        self.push(value);
    }

    #[inline]
    fn put_all(&mut self, values: impl IntoIterator<Item = T>) {
        let values = values.into_iter();
        let (least, most) = values.size_hint();
        self.make_room(least);
        if most == Some(least) {
            self.extend(values);
        } else {
            values.for_each(|value| self.put(value));
        }
    }
}

/// An iterator's items as a vector, under a [`guard`].
pub trait Gather: Iterator + Sized {
    /// In place of `collect`.
    fn gather(self) -> Vec<Self::Item> {
        let mut values = Vec::new();
        values.put_all(self);
        values
    }
}

impl<I: Iterator> Gather for I {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel;

    #[test]
    fn a_guard_takes_a_refusal_from_any_thread_and_no_other_panic() {
        let grow = |more| Vec::<u8>::new().make_room(more);
        assert_eq!(guard(|| parallel::for_each([1, 2], &grow)), Ok(()));
        assert_eq!(guard(|| parallel::for_each([1, usize::MAX], &grow)), Err(NoRoom(usize::MAX)));
        assert!(catch_unwind(|| guard(|| resume_unwind(Box::new("a bug")))).is_err());
    }
}
