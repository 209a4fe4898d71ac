//! A table that is worked out at its first use, in a way that survives a fork.
//!
//! With `OnceLock`, a child that is forked while another thread fills the table would wait for good,
//! because that thread does not exist in the child. Here a thread waits only for its own process.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Release};
use std::time::Duration;

use once_cell::race::OnceBox;

/// The value of [`Cached::filler`] while no thread is filling the table. No process has this id.
const NOBODY: u32 = 0;
/// How long a thread sleeps between two looks at a table that another thread is filling. A shorter
/// pause wastes more processor time, and a longer one delays the waiting query.
const PAUSE: Duration = Duration::from_micros(100);

/// A value that is made once, by the first thread that needs it.
#[derive(Debug)]
pub(crate) struct Cached<T> {
    value: OnceBox<T>,
    /// The id of the process in which a thread is making the value.
    filler: AtomicU32,
}

impl<T> Cached<T> {
    /// The value, if it has been made.
    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        self.value.get()
    }

    /// The value, which `make` gives if there is none yet. After an error, the next call tries again.
    #[inline]
    pub(crate) fn get_or_make<E>(&self, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        self.get().map_or_else(|| self.make_or_wait(make), Ok)
    }

    #[cold]
    fn make_or_wait<E>(&self, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        // Only Unix forks, and WebAssembly has no process ids.
        let process = if cfg!(unix) { std::process::id() } else { 1 };
        while self.filler.swap(process, AcqRel) == process {
            std::thread::sleep(PAUSE);
            if let Some(value) = self.get() {
                return Ok(value);
            }
        }
        let _turn = Turn(&self.filler);
        self.value.get_or_try_init(|| make().map(Box::new))
    }
}

/// A thread's turn to make the value. Dropping it lets the next thread try, even if this one
/// failed.
struct Turn<'a>(&'a AtomicU32);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.store(NOBODY, Release);
    }
}

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self { value: OnceBox::new(), filler: AtomicU32::new(NOBODY) }
    }
}

impl<T: Clone> Clone for Cached<T> {
    fn clone(&self) -> Self {
        Self { value: self.value.clone(), ..Self::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_share_one_value_and_an_error_leaves_room_for_another_try() {
        let (cached, calls) = (Cached::default(), AtomicU32::new(0));
        assert_eq!(cached.get_or_make(|| Err("refused")), Err("refused"));
        let make = || {
            std::thread::sleep(50 * PAUSE);
            Ok::<_, ()>(calls.fetch_add(1, AcqRel))
        };
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| assert_eq!(cached.get_or_make(make), Ok(&0)));
            }
        });
        assert_eq!(calls.into_inner(), 1);
    }

    #[test]
    fn a_child_does_not_wait_for_a_thread_of_its_parent() {
        let cached = Cached { filler: AtomicU32::new(u32::MAX), ..Cached::default() };
        assert_eq!(cached.get_or_make(|| Ok::<_, ()>(7)), Ok(&7));
    }
}
