//! Visits the whole packed tree: to check its shape, and to list its cells.

use std::ops::Range;

use nearball_points::memory;
use nearball_quadtree::{Grid, Region};

use super::{Entry, PackedTree, RawTree, Table, max_stride};
use crate::answers::Answers;
use crate::block::Block;
use crate::domain::Domain;
use crate::error::{Error, FileFault, require};
use crate::summary::{PerRule, Rule};

impl<const D: usize> PackedTree<D> {
    /// Checks that `raw` is a tree in which every query ends at one of `answers`, and prepares its
    /// tables for queries. A fresh build and a loaded file both pass through here.
    pub(crate) fn new(
        raw: RawTree<D>,
        answers: &dyn Answers<D>,
        domain: &Domain<D>,
    ) -> Result<Self, Error> {
        let mut tables = memory::try_with_capacity(raw.strides.len())?;
        let mut end = 0_u64;
        for &stride in &raw.strides {
            require((1..=max_stride(D)).contains(&stride), "a table has an impossible size")?;
            // The grid and the shift depend on the table's block, which only the walk below finds.
            let (grid, mask) = (Grid::with_side_at_most(1.0), (1 << stride) - 1);
            tables.push(Table { first_entry: end as u32, grid, shift: 0, mask });
            end += 1 << stride;
        }
        require(end == raw.entries.len() as u64, "the tables and their entries differ in length")?;
        raw.check_references(answers.slot_counts())?;

        let hole_bounds = memory::try_collect(raw.holes.iter().map(|hole| hole.cube.bounds()))?;
        let mut shortcut = (raw.decode(raw.root), Block::ROOT.bounds());
        let data_bounds = match domain {
            Domain::Sphere { .. } => domain.chart(),
            _ => answers.data_bounds().unwrap_or(shortcut.1),
        };
        let mut cell_counts = PerRule::default();
        let mut tree = Self {
            raw,
            tables: memory::try_collect(tables.iter().copied())?,
            hole_bounds,
            cell_counts,
            shortcut,
        };
        // The number of tables and holes that the walk has reached.
        let mut reached = 0;
        for (block, entry) in tree.walk() {
            match entry {
                Entry::Cell(_, Rule::Near) => cell_counts.near += 1,
                Entry::Cell(_, Rule::Far) => cell_counts.far += 1,
                Entry::Hole(hole) => {
                    require(
                        block.can_have_hole(&tree.raw.holes[hole].cube),
                        "a hole lies outside its cell",
                    )?;
                    cell_counts.far += 1;
                    reached += 1;
                }
                Entry::Table(table) => {
                    if block.bounds().union(&data_bounds) == block.bounds() {
                        shortcut = (entry, block.bounds());
                    }
                    let halvings = block.halved_axes() + usize::from(tree.raw.strides[table]);
                    let levels = halvings.div_ceil(D);
                    tables[table].shift = (levels * D - halvings) as u8;
                    tables[table].grid = Grid::new(block.cube().level() - levels as i32)
                        .map_err(|_| FileFault::Malformed("a table is finer than any number"))?;
                    reached += 1;
                }
            }
        }
        require(reached == tables.len() + tree.raw.holes.len(), "part of the tree is cut off")?;
        (tree.tables, tree.cell_counts, tree.shortcut) = (tables, cell_counts, shortcut);
        Ok(tree)
    }

    /// Each cell, with its slot and rule.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (Region<D>, usize, Rule)> {
        self.walk().filter_map(|(block, entry)| {
            let region = |hole| Region { outer: block.bounds(), hole };
            match entry {
                Entry::Cell(slot, rule) => Some((region(None), slot, rule)),
                Entry::Hole(hole) => {
                    let slot = self.raw.holes[hole].slot as usize;
                    Some((region(Some(self.hole_bounds[hole])), slot, Rule::Far))
                }
                Entry::Table(_) => None,
            }
        })
    }

    /// Each cell, table and hole with its block, in preorder. Equal entries that fill a block are
    /// one cell.
    fn walk(&self) -> impl Iterator<Item = (Block<D>, Entry)> {
        /// The part of the packed tree that describes a block.
        enum Source {
            Entry(u32),
            /// The positions of the entries of one table that lie in the block.
            Run(Range<usize>),
        }
        let entries = &self.raw.entries;
        let mut stack = vec![(Block::ROOT, Source::Entry(self.raw.root))];
        std::iter::from_fn(move || {
            let (block, entry) = loop {
                match stack.pop()? {
                    (block, Source::Entry(entry)) => break (block, entry),
                    (block, Source::Run(run)) => {
                        let first = entries.get(run.start);
                        if run.clone().skip(1).all(|index| entries.get(index) == first) {
                            break (block, first);
                        }
                        let middle = run.start + run.len() / 2;
                        let halves =
                            block.halves().into_iter().zip([run.start..middle, middle..run.end]);
                        stack.extend(
                            halves.rev().filter_map(|(half, run)| Some((half?, Source::Run(run)))),
                        );
                    }
                }
            };
            let entry = self.raw.decode(entry);
            match entry {
                Entry::Cell(..) => {}
                Entry::Hole(hole) => {
                    let hole = &self.raw.holes[hole];
                    stack.push((Block::whole(hole.cube), Source::Entry(hole.inner)));
                }
                Entry::Table(table) => {
                    let Table { first_entry, mask, .. } = self.tables[table];
                    let first = first_entry as usize;
                    stack.push((block, Source::Run(first..first + usize::from(mask) + 1)));
                }
            }
            Some((block, entry))
        })
    }
}

impl<const D: usize> RawTree<D> {
    /// Checks that every entry names something that exists, and that no two entries name the same
    /// table or hole. The second check rules out cycles.
    fn check_references(&self, slot_counts: PerRule<usize>) -> Result<(), Error> {
        let PerRule { near, far } = slot_counts;
        let missing = "a cell names an answer that is not there";
        require(self.holes.iter().all(|hole| (hole.slot as usize) < far), missing)?;
        let mut referenced = memory::try_filled(self.strides.len() + self.holes.len(), false)?;
        let entries = (0..self.entries.len()).map(|index| self.entries.get(index));
        for entry in entries.chain(self.holes.iter().map(|hole| hole.inner)).chain([self.root]) {
            if let Entry::Cell(slot, rule) = self.decode(entry) {
                require(slot < if rule == Rule::Near { near } else { far }, missing)?;
            } else {
                let table_or_hole = entry as usize - 2 * self.slots;
                require(table_or_hole < referenced.len(), "an entry points past the end")?;
                require(
                    !std::mem::replace(&mut referenced[table_or_hole], true),
                    "a node has two parents",
                )?;
            }
        }
        Ok(())
    }
}
