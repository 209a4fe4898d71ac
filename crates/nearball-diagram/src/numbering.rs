//! Gives each distinct value a number, in the order of their first use.

use std::collections::HashMap;
use std::hash::Hash;

use nearball_points::memory;

use crate::error::Error;

pub(crate) struct Numbering<T> {
    /// The value with each number.
    pub(crate) values: Vec<T>,
    /// The inverse of `values`.
    pub(crate) number_of: HashMap<T, u32>,
}

impl<T: Copy + Eq + Hash> Numbering<T> {
    pub(crate) fn new() -> Self {
        Self { values: Vec::new(), number_of: HashMap::new() }
    }

    /// The number of `value`, which gets the next one unless it has one.
    pub(crate) fn add(&mut self, value: T) -> Result<u32, Error> {
        if self.number_of.len() == self.number_of.capacity() {
            // The map is about to double. With its spare places, it stays under three times its items.
            memory::check_available(3 * self.number_of.len() * size_of::<(T, u32)>())?;
        }
        memory::try_reserve(&mut self.values, 1)?;
        Ok(*self.number_of.entry(value).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as u32 - 1
        }))
    }
}
