//! Memory for results, or an error in place of the abort.

use crate::error::Error;

/// `len` default values.
pub(super) fn allocate<T: Clone + Default>(len: usize) -> Result<Vec<T>, Error> {
    let mut values = reserve(len)?;
    values.resize(len, T::default());
    Ok(values)
}

/// Asks for the room of a result in one piece. A system may grant each of two halves, and then
/// end the process that fills them.
pub(super) fn check_room<T>(len: usize) -> Result<(), Error> {
    // An allocation that is never used could be optimised away.
    reserve::<T>(len).map(|room| drop(std::hint::black_box(room)))
}

fn reserve<T>(len: usize) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| Error::Memory(len.saturating_mul(size_of::<T>())))?;
    Ok(values)
}
