//! Visits the whole packed tree: to check its shape, and to list its cells.

use std::ops::Range;

use nearball_engine::room::{self, Gather};
use nearball_quadtree::{Grid, Region};

use super::{Entry, PackedTree, Parts, Table, max_stride};
use crate::answers::Answers;
use crate::block::Block;
use crate::error::{FileFault, require};
use crate::summary::Rule;

impl<const D: usize> PackedTree<D> {
    /// Checks that `parts` form a tree, so that every query ends at one of `answers`.
    pub(crate) fn assemble(parts: Parts<D>, answers: &dyn Answers<D>) -> Result<Self, FileFault> {
        let mut tables = room::granted(room::reserve(parts.strides.len()));
        let mut end = 0_u64;
        for &stride in &parts.strides {
            require((1..=max_stride(D)).contains(&stride), "a table has an impossible size")?;
            let (grid, mask) = (Grid::with_side_at_most(1.0), (1 << stride) - 1);
            tables.push(Table { first_entry: end as u32, grid, shift: 0, mask });
            end += 1 << stride;
        }
        require(
            end == parts.entries.len() as u64,
            "the tables and their entries differ in length",
        )?;
        parts.check_references(answers.slots())?;

        let hole_bounds = parts.holes.iter().map(|hole| hole.cube.bounds()).gather();
        let mut home = (parts.decode(parts.root), Block::ROOT.bounds());
        let spread = answers.home().unwrap_or(home.1);
        let mut tree = Self {
            parts,
            tables: tables.iter().copied().gather(),
            hole_bounds,
            cell_counts: [0; 2],
            home,
        };
        let (mut records, mut cell_counts) = (0, [0; 2]);
        for (block, entry) in tree.walk() {
            match entry {
                Entry::Cell(_, rule) => cell_counts[usize::from(rule == Rule::Far)] += 1,
                Entry::Hole(hole) => {
                    require(
                        block.admits(&tree.parts.holes[hole].cube),
                        "a hole lies outside its cell",
                    )?;
                    cell_counts[1] += 1;
                    records += 1;
                }
                Entry::Table(table) => {
                    if block.bounds().union(&spread) == block.bounds() {
                        home = (entry, block.bounds());
                    }
                    let halvings = block.halved() + usize::from(tree.parts.strides[table]);
                    let levels = halvings.div_ceil(D);
                    tables[table].shift = (levels * D - halvings) as u8;
                    tables[table].grid = Grid::new(block.cube().level() - levels as i32)
                        .map_err(|_| FileFault::Malformed("a table is finer than any number"))?;
                    records += 1;
                }
            }
        }
        require(records == tables.len() + tree.parts.holes.len(), "part of the tree is cut off")?;
        (tree.tables, tree.cell_counts, tree.home) = (tables, cell_counts, home);
        Ok(tree)
    }

    /// Each cell, with its slot and rule.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (Region<D>, usize, Rule)> {
        self.walk().filter_map(|(block, entry)| {
            let region = |hole| Region { outer: block.bounds(), hole };
            match entry {
                Entry::Cell(slot, rule) => Some((region(None), slot, rule)),
                Entry::Hole(hole) => {
                    let slot = self.parts.holes[hole].slot as usize;
                    Some((region(Some(self.hole_bounds[hole])), slot, Rule::Far))
                }
                Entry::Table(_) => None,
            }
        })
    }

    /// Each cell, table and hole with its block, in preorder. Equal entries that fill a block are
    /// one cell.
    fn walk(&self) -> impl Iterator<Item = (Block<D>, Entry)> {
        /// What stands for a block.
        enum Source {
            Entry(u32),
            Run(Range<usize>),
        }
        let entries = &self.parts.entries;
        let mut stack = vec![(Block::ROOT, Source::Entry(self.parts.root))];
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
            let entry = self.parts.decode(entry);
            match entry {
                Entry::Cell(..) => {}
                Entry::Hole(hole) => {
                    let hole = &self.parts.holes[hole];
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

impl<const D: usize> Parts<D> {
    /// Every reference is in range, and no table or hole has two, which rules out cycles.
    fn check_references(&self, [near, far]: [usize; 2]) -> Result<(), FileFault> {
        let missing = "a cell names an answer that is not there";
        require(self.holes.iter().all(|hole| (hole.slot as usize) < far), missing)?;
        let mut referenced = room::repeat(false, self.strides.len() + self.holes.len());
        let entries = (0..self.entries.len()).map(|index| self.entries.get(index));
        for entry in entries.chain(self.holes.iter().map(|hole| hole.inner)).chain([self.root]) {
            if let Entry::Cell(slot, rule) = self.decode(entry) {
                require(slot < if rule == Rule::Near { near } else { far }, missing)?;
            } else {
                let record = entry as usize - 2 * self.slots;
                require(record < referenced.len(), "an entry points past the end")?;
                require(
                    !std::mem::replace(&mut referenced[record], true),
                    "a node has two parents",
                )?;
            }
        }
        Ok(())
    }
}
