//! Memory that grows with the input or the result, or a refusal in place of the abort.

/// So many bytes could not be allocated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoRoom(pub usize);

/// An empty vector with room for `len` values.
pub fn reserve<T>(len: usize) -> Result<Vec<T>, NoRoom> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).or(Err(NoRoom(len.saturating_mul(size_of::<T>()))))?;
    Ok(values)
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

/// Asks for the room of a result in one piece. A system may grant each of two halves, and then
/// end the process that fills them.
pub fn check<T>(len: usize) -> Result<(), NoRoom> {
    // An allocation that is never used could be optimised away.
    reserve::<T>(len).map(|room| drop(std::hint::black_box(room)))
}
