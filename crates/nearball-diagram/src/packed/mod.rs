//! The tree of cells, packed into lookup tables for a small file and a fast point location.
//!
//! A build grows a binary tree, in which each node halves a [block](crate::block). The packed tree
//! has these raw:
//!
//! - A *table* stands for several levels of the binary tree. Their number is its *stride*. The next
//!   bits of the query's Morton code are the index of one of its `2^stride` entries.
//! - A *hole* is a small cube inside a far cell, with a tree of its own. It skips any number of
//!   levels in one step, like the edge of a compressed quadtree.
//! - A *slot* is a position in the list of distinct [answers](crate::answers). Many cells share
//!   one.
//! - An *entry* is an integer that names a table, a hole, or a cell's slot and rule. All entries
//!   have the width in bits that the largest needs.
//!
//! A query takes one step for each table and hole on its path. `docs/format.md` gives the encoding.

mod bits;
mod pack;
mod walk;

use nearball_quadtree::{Aabb, Cell, Grid};

use crate::summary::{PerRule, Rule};

pub(crate) use bits::BitArray;
pub(crate) use pack::{AnswerCode, CENTROID_BIT, Node, pack};

/// The longest stride in any dimension. The file format fixes it.
const MAX_STRIDE: u8 = 15;

/// The longest stride in this dimension. A query reads one byte of each coordinate for a table, so
/// no table may span more than eight levels of the quadtree.
pub(crate) const fn max_stride(dimension: usize) -> u8 {
    if dimension == 1 { 8 } else { MAX_STRIDE }
}

/// A cube that is cut out of a far cell, and has cells of its own.
#[derive(Clone, Debug)]
pub(crate) struct Hole<const D: usize> {
    pub(crate) cube: Cell<D>,
    /// The slot of the far cell around the hole.
    pub(crate) slot: u32,
    /// The entry at which a query inside the cube goes on.
    pub(crate) inner: u32,
}

/// The arrays of the tree as a file holds them, not yet checked.
#[derive(Clone, Debug)]
pub(crate) struct RawTree<const D: usize> {
    /// The number of slots of near cells or of far ones, whichever is greater.
    pub(crate) slots: usize,
    /// The entry for the root.
    pub(crate) root: u32,
    /// The stride of each table.
    pub(crate) strides: Vec<u8>,
    pub(crate) holes: Vec<Hole<D>>,
    /// The entries of the tables, end to end.
    pub(crate) entries: BitArray,
}

/// A decoded entry: the slot and the rule of a cell, or the number of a table or of a hole.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Entry {
    Cell(usize, Rule),
    Table(usize),
    Hole(usize),
}

impl<const D: usize> RawTree<D> {
    /// The lowest entries are cells, a near and a far one for each slot. The tables come next, and
    /// the holes last.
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

/// What a query needs to find its entry in one table.
#[derive(Clone, Copy, Debug)]
struct Table {
    /// The position of the table's first entry in `RawTree::entries`.
    first_entry: u32,
    /// The coarsest grid in which no cube straddles two of the table's entries.
    grid: Grid,
    /// The number of low bits of the query's Morton code in that grid that are finer than the
    /// table.
    shift: u8,
    /// `2^stride − 1`, which selects the index from the bits that remain.
    mask: u16,
}

/// A [`RawTree`] that has been checked, with what a query needs to descend it.
#[derive(Clone, Debug)]
pub(crate) struct PackedTree<const D: usize> {
    raw: RawTree<D>,
    /// One record for each stride in `raw`.
    tables: Vec<Table>,
    /// The box of each hole in `raw`.
    hole_bounds: Vec<Aabb<D>>,
    cell_counts: PerRule<usize>,
    /// The deepest table whose block holds all of the data, and the box of that block. A query
    /// inside the box starts there instead of at the root.
    shortcut: (Entry, Aabb<D>),
}

impl<const D: usize> PackedTree<D> {
    /// For each byte, its bits moved `D` places apart, so that `D` bytes interleave into a Morton
    /// code.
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
        let (shortcut, bounds) = &self.shortcut;
        let mut entry =
            if bounds.contains(query) { *shortcut } else { self.raw.decode(self.raw.root) };
        loop {
            entry = self.raw.decode(match entry {
                Entry::Cell(slot, rule) => return (slot, rule),
                Entry::Table(table) => {
                    let Table { first_entry, grid, shift, mask } = self.tables[table];
                    let spread = &Self::SPREAD;
                    let morton = query
                        .iter()
                        .fold(0, |bits, &x| (bits << 1) | spread[grid.column(x) as u8 as usize]);
                    let index = (morton >> shift) as u16 & mask;
                    self.raw.entries.get(first_entry as usize + usize::from(index))
                }
                Entry::Hole(hole) if self.hole_bounds[hole].contains(query) => {
                    self.raw.holes[hole].inner
                }
                Entry::Hole(hole) => return (self.raw.holes[hole].slot as usize, Rule::Far),
            });
        }
    }

    pub(crate) fn raw(&self) -> &RawTree<D> {
        &self.raw
    }

    pub(crate) fn cell_counts(&self) -> PerRule<usize> {
        self.cell_counts
    }

    pub(crate) fn memory_usage(&self) -> usize {
        let RawTree { strides, holes, entries, .. } = &self.raw;
        let derived = size_of_val(&*self.tables) + size_of_val(&*self.hole_bounds);
        strides.len() + size_of_val(&**holes) + entries.bytes().len() + derived
    }
}
