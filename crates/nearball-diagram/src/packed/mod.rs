//! The compressed quadtree of the cells, packed for size and for point location.
//!
//! Its nodes halve one axis at a time. A *table* takes several such steps at once, indexed by the
//! query's next Morton digits. A *hole* is a compressed edge. An *entry* names a *slot*, which
//! holds the answer of a cell, or else a table or a hole, in as few bits as their number needs.

mod bits;
mod pack;
mod walk;

use nearball_quadtree::{Aabb, Cell, Grid};

use crate::summary::Rule;

pub(crate) use bits::BitArray;
pub(crate) use pack::{Token, pack};

/// The most halvings in one table. An axis gets at most eight of them, also in a halved block.
pub(crate) const fn max_stride(dimension: usize) -> u8 {
    if dimension == 1 { 8 } else { 15 }
}

/// A cube that a cell leaves to others.
#[derive(Clone, Debug)]
pub(crate) struct Hole<const D: usize> {
    pub(crate) cube: Cell<D>,
    /// The slot of the far cell around the hole.
    pub(crate) slot: u32,
    /// The entry for the cube.
    pub(crate) inner: u32,
}

/// The tree as a file holds it.
#[derive(Clone, Debug)]
pub(crate) struct Parts<const D: usize> {
    /// The number of slots of near cells or of far ones, whichever is greater.
    pub(crate) slots: usize,
    /// The entry for the root.
    pub(crate) root: u32,
    /// The halvings of each table, which has `2^stride` entries.
    pub(crate) strides: Vec<u8>,
    pub(crate) holes: Vec<Hole<D>>,
    /// The entries of the tables, end to end.
    pub(crate) entries: BitArray,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Entry {
    Cell(usize, Rule),
    Table(usize),
    Hole(usize),
}

impl<const D: usize> Parts<D> {
    /// Entries count through two for each slot, then the tables, then the holes.
    #[inline]
    fn decode(&self, entry: u32) -> Entry {
        let entry = entry as usize;
        match entry.checked_sub(2 * self.slots) {
            None => Entry::Cell(entry / 2, [Rule::Near, Rule::Far][entry % 2]),
            Some(table) if table < self.strides.len() => Entry::Table(table),
            Some(rest) => Entry::Hole(rest - self.strides.len()),
        }
    }
}

/// How to index a table.
#[derive(Clone, Copy, Debug)]
struct Table {
    first_entry: u32,
    /// The finest grid that the table tells apart.
    grid: Grid,
    /// Which of the last Morton digits in that grid make the index.
    shift: u8,
    mask: u16,
}

/// Parts that are known to form a tree.
#[derive(Clone, Debug)]
pub(crate) struct PackedTree<const D: usize> {
    parts: Parts<D>,
    tables: Vec<Table>,
    hole_bounds: Vec<Aabb<D>>,
    cell_counts: [usize; 2],
    /// The smallest table around the data, and its block. Most queries can begin there.
    home: (Entry, Aabb<D>),
}

impl<const D: usize> PackedTree<D> {
    /// Each byte, with its bits `D` places apart.
    const SPREAD: [u64; 256] = {
        let (mut spread, mut byte) = ([0; 256], 1);
        while byte < 256 {
            spread[byte] = (spread[byte / 2] << (D % 8)) | (byte as u64 % 2);
            byte += 1;
        }
        spread
    };

    /// The slot and the rule of the cell that holds a valid `query`.
    #[inline]
    pub(crate) fn locate(&self, query: &[f64; D]) -> (usize, Rule) {
        let (home, bounds) = &self.home;
        let mut entry =
            if bounds.contains(query) { *home } else { self.parts.decode(self.parts.root) };
        loop {
            entry = self.parts.decode(match entry {
                Entry::Cell(slot, rule) => return (slot, rule),
                Entry::Table(table) => {
                    let Table { first_entry, grid, shift, mask } = self.tables[table];
                    let spread = &Self::SPREAD;
                    let digits = query
                        .iter()
                        .fold(0, |key, &x| (key << 1) | spread[grid.column(x) as u8 as usize]);
                    let index = (digits >> shift) as u16 & mask;
                    self.parts.entries.get(first_entry as usize + usize::from(index))
                }
                Entry::Hole(hole) if self.hole_bounds[hole].contains(query) => {
                    self.parts.holes[hole].inner
                }
                Entry::Hole(hole) => return (self.parts.holes[hole].slot as usize, Rule::Far),
            });
        }
    }

    pub(crate) fn parts(&self) -> &Parts<D> {
        &self.parts
    }

    /// The numbers of near and of far cells.
    pub(crate) fn cell_counts(&self) -> [usize; 2] {
        self.cell_counts
    }

    pub(crate) fn memory_usage(&self) -> usize {
        let Parts { strides, holes, entries, .. } = &self.parts;
        let derived = size_of_val(&*self.tables) + size_of_val(&*self.hole_bounds);
        strides.len() + size_of_val(&**holes) + entries.bytes().len() + derived
    }
}
