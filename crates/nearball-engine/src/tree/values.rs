//! The values table: columns of numbers in the tree's order, with their sums over each subtree.
//!
//! It is to a sum what the [weights table](super::weights) is to a count. A *row* has one number for each
//! column, so one search serves them all. Each number is a value times its item's weight, if there are weights.

use std::array::from_fn;
use std::ops::Range;

use super::cached::Cached;
use super::{Child, LEAF_SIZE, Subtree, Topology, Tree, Weights};
use crate::lanes::{CompensatedSum, WIDTH, prefetch};
use crate::memory::{self, AllocationRefused};

/// The rows of this number of leaves are on their way from memory while a table is laid out.
const LEAVES_AHEAD: usize = 2;

/// Columns of values for the items of one tree.
#[derive(Clone, Debug)]
pub struct ValueTable {
    pub(crate) columns: usize,
    /// The row of each item by position, and then that of each subtree by slot.
    pub(crate) rows: Vec<f64>,
    /// The row of slot 0, which is the number of items.
    pub(crate) first_slot: usize,
    /// These two are worked out at their first use.
    moments: Cached<ValueMoments>,
    magnitudes: Cached<Vec<f64>>,
}

/// What gives a subtree's sum of each value times its item's squared distance from any point.
#[derive(Clone, Debug)]
pub(crate) struct ValueMoments {
    /// For each slot, its *frame*: the middle of its box, and then half of its longest side. An item's
    /// offset is from that middle and in that unit, so it neither loses digits nor overflows.
    pub(crate) frames: Vec<f64>,
    /// For each slot, a row for each axis with the sum of the values times their offsets along it. One more
    /// row has the values times the squared lengths of their offsets.
    pub(crate) rows: Vec<f64>,
}

impl ValueTable {
    /// Lays out `by_id`, which has a row of finite values for each id.
    fn new(
        tree: &dyn Topology,
        by_id: &[f64],
        columns: usize,
        weights: Option<&Weights>,
    ) -> Result<Self, AllocationRefused> {
        let (first_slot, slots) = (tree.len(), tree.root_subtree().slot + 1);
        let mut rows = memory::try_with_capacity((first_slot + slots).saturating_mul(columns))?;
        let ids = |leaf: usize| &tree.ids(leaf)[..LEAF_SIZE.min(first_slot - leaf * LEAF_SIZE)];
        let leaves = first_slot.div_ceil(LEAF_SIZE);
        for leaf in 0..leaves {
            // The rows lie all over memory, so each is asked for some leaves before it is copied.
            for &id in ids((leaf + LEAVES_AHEAD).min(leaves - 1)) {
                prefetch(&by_id[id as usize * columns..]);
            }
            for &id in ids(leaf) {
                match &by_id[id as usize * columns..][..columns] {
                    // This spares a single value a call that copies a slice.
                    &[value] => rows.push(value),
                    row => rows.extend_from_slice(row),
                }
            }
        }
        if let Some(weights) = weights {
            for (position, row) in rows.chunks_mut(columns.max(1)).enumerate() {
                row.iter_mut().for_each(|value| *value *= weights.get(position));
            }
        }
        rows.resize((first_slot + slots) * columns, 0.0);
        let (items, sums) = rows.split_at_mut(first_slot * columns);
        sum_subtrees(tree, columns, items, sums, |value| value);
        Ok(Self {
            columns,
            rows,
            first_slot,
            moments: Cached::default(),
            magnitudes: Cached::default(),
        })
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.rows[row * self.columns..][..self.columns]
    }

    /// A row for each slot, with the sums of the values' magnitudes.
    pub(crate) fn magnitudes(&self, tree: &dyn Topology) -> &[f64] {
        memory::or_unwind::<&Vec<_>>(self.magnitudes.get_or_make(|| {
            let (items, sums) = self.rows.split_at(self.first_slot * self.columns);
            let mut magnitudes = memory::try_filled(sums.len(), 0.0)?;
            sum_subtrees(tree, self.columns, items, &mut magnitudes, f64::abs);
            Ok(magnitudes)
        }))
    }

    /// The bytes that the table holds on the heap.
    pub fn memory_usage(&self) -> usize {
        let moments = self.moments.get().map_or(0, |all| all.frames.len() + all.rows.len());
        size_of::<f64>() * (self.rows.len() + moments + self.magnitudes.get().map_or(0, Vec::len))
    }
}

/// The positions of a leaf's items, or the slots of a node's children.
fn parts(subtree: Subtree) -> Range<usize> {
    match subtree.link.child() {
        Child::Leaf(leaf) => leaf * LEAF_SIZE..leaf * LEAF_SIZE + subtree.link.count(),
        Child::Node(node) => node * WIDTH..(node + 1) * WIDTH,
    }
}

/// Sets each slot's row of `sums`, which starts as 0, to the sum of the `term`s of its `items`.
fn sum_subtrees(
    tree: &dyn Topology,
    columns: usize,
    items: &[f64],
    sums: &mut [f64],
    term: impl Fn(f64) -> f64,
) {
    for subtree in tree.bottom_up() {
        for column in 0..columns {
            let below = if let Child::Leaf(_) = subtree.link.child() { items } else { &*sums };
            let terms = parts(subtree).map(|part| term(below[part * columns + column]));
            let sum = terms.fold(CompensatedSum::default(), |sum, term| sum + term.into());
            sums[subtree.slot * columns + column] = sum.value();
        }
    }
}

impl<const D: usize> Tree<D> {
    /// The values table for this tree. `by_id` has a row of `columns` finite values for each id.
    pub fn value_table(
        &self,
        by_id: &[f64],
        columns: usize,
        weights: Option<&Weights>,
    ) -> Result<ValueTable, AllocationRefused> {
        ValueTable::new(self, by_id, columns, weights)
    }

    /// The moments of a table of this tree. The first call works them out.
    pub(crate) fn value_moments<'a>(&self, table: &'a ValueTable) -> &'a ValueMoments {
        memory::or_unwind(table.moments.get_or_make(|| {
            let slots = self.root_subtree().slot + 1;
            let mut all = ValueMoments {
                frames: memory::try_filled(slots * (D + 1), 0.0)?,
                rows: memory::try_filled(slots * (D + 1) * table.columns, 0.0)?,
            };
            (self as &dyn Topology)
                .bottom_up()
                .for_each(|whole| self.fill_slot(table, whole, &mut all));
            Ok(all)
        }))
    }

    /// Works out the frame and the moments of `whole`, from its items or from those of its children.
    fn fill_slot(&self, table: &ValueTable, whole: Subtree, all: &mut ValueMoments) {
        let bounds = self.extent_of(whole).centers;
        let (middle, unit) = (bounds.center(), 0.5 * bounds.longest_side().1);
        let frame = &mut all.frames[whole.slot * (D + 1)..][..=D];
        frame[..D].copy_from_slice(&middle);
        frame[D] = unit;
        if unit == 0.0 {
            return;
        }
        let offset_of = |point: &[f64]| -> [f64; D] { from_fn(|i| (point[i] - middle[i]) / unit) };
        let place = |slot: usize, row: usize| (slot * (D + 1) + row) * table.columns;
        // Each part adds its sum at its own middle. A child then adds its moments about that middle.
        let mut add = |sums: &[f64], offset: [f64; D], child: Option<(usize, f64)>| {
            let square: f64 = offset.iter().map(|x| x * x).sum();
            for (column, sum) in sums.iter().enumerate() {
                let own = |rows: &[f64], row| {
                    child.map_or(0.0, |(slot, ratio)| ratio * rows[place(slot, row) + column])
                };
                let mut second =
                    sum * square + child.map_or(0.0, |(_, ratio)| ratio) * own(&all.rows, D);
                for (axis, offset) in offset.into_iter().enumerate() {
                    let first = own(&all.rows, axis);
                    all.rows[place(whole.slot, axis) + column] += sum * offset + first;
                    second += 2.0 * offset * first;
                }
                all.rows[place(whole.slot, D) + column] += second;
            }
        };
        match whole.link.child() {
            Child::Leaf(_) => parts(whole).for_each(|position| {
                add(table.row(position), offset_of(&self.item(position).0), None)
            }),
            Child::Node(node) => {
                for slot in self.children(node).map(|(lane, _)| node * WIDTH + lane) {
                    let frame = &all.frames[slot * (D + 1)..][..=D];
                    add(
                        table.row(table.first_slot + slot),
                        offset_of(frame),
                        Some((slot, frame[D] / unit)),
                    );
                }
            }
        }
    }
}
