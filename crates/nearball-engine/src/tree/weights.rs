//! The weight of each item and each subtree, in a table beside the tree.
//!
//! Where there is no weight but 0, the table has NaN. A probe passes that on to the keys, so a search
//! treats those items as unused lanes, and never opens or names them.

use std::array::from_fn;
use std::sync::OnceLock;

use super::moments::Moments;
use super::{Aligned, Child, LEAF_BLOCKS, LEAF_SIZE, Outline, Subtree, Tree};
use crate::lanes::{Block, Sum, WIDTH};
use crate::room::{self, NoRoom};

/// Sums of real weights are off by less than a quarter of this share.
const SLACK: f64 = 1.0 / (1_u64 << 42) as f64;
/// Multiples of a power of two add up exactly below so many of it.
const EXACT: f64 = (1_u64 << 53) as f64;

/// A weight for each item of one tree.
#[derive(Clone, Debug)]
pub struct Weights {
    /// For each node those of its children, and then one more block for the root.
    subtrees: Vec<Aligned<1>>,
    items: Vec<Aligned<LEAF_BLOCKS>>,
    /// The slot of each node, and of each leaf.
    node_slots: Vec<u32>,
    leaf_slots: Vec<u32>,
    /// [`SLACK`], or 0 if all sums are exact.
    slack: f64,
    moments: OnceLock<Moments>,
}

impl<const D: usize> Tree<D> {
    /// The table of `weights`, which has a finite one for each id.
    pub fn weigh(&self, weights: &[f64]) -> Result<Weights, NoRoom> {
        Weights::new(self, weights)
    }
}

impl Weights {
    fn new(tree: &dyn Outline, weights: &[f64]) -> Result<Self, NoRoom> {
        let (nodes, leaves) = (tree.whole().slot / WIDTH, tree.len().div_ceil(LEAF_SIZE));
        let sizes = weights.iter().map(|weight| weight.abs()).filter(|&size| size > 0.0);
        let unit = sizes.clone().map(lowest_bit).fold(f64::INFINITY, f64::min);
        let is_exact = sizes.sum::<f64>() < EXACT * unit;
        let mut table = Self {
            subtrees: room::filled(nodes + 1, Aligned([[f64::NAN; WIDTH]]))?,
            items: room::filled(leaves, Aligned([[f64::NAN; WIDTH]; LEAF_BLOCKS]))?,
            node_slots: room::filled(nodes, tree.whole().slot as u32)?,
            leaf_slots: room::filled(leaves, 0)?,
            slack: if is_exact { 0.0 } else { SLACK },
            moments: OnceLock::new(),
        };
        for Subtree { link, slot } in tree.upward() {
            let (parts, home) = match link.child() {
                Child::Node(node) => (&table.subtrees[node].0[0][..], &mut table.node_slots[node]),
                Child::Leaf(leaf) => {
                    let items = table.items[leaf].0.as_flattened_mut();
                    for (item, &id) in items.iter_mut().zip(&tree.ids(leaf)[..link.count()]) {
                        *item =
                            Some(weights[id as usize]).filter(|&w| w != 0.0).unwrap_or(f64::NAN);
                    }
                    (&*items, &mut table.leaf_slots[leaf])
                }
            };
            *home = slot as u32;
            table.subtrees[slot / WIDTH].0[0][slot % WIDTH] = add_up(parts);
        }
        Ok(table)
    }

    /// All of the weights.
    pub fn all(&self) -> Weighing<'_> {
        let total = or_zero(self.subtrees[self.node_slots.len()].0[0][0]);
        Weighing { table: self, total, omitted: None }
    }

    /// All but that of the item at `position`. The sums above it are taken anew: subtracting a weight
    /// that dwarfs the others would leave none of their digits.
    pub fn without(&self, position: usize) -> Weighing<'_> {
        let (leaf, mut path) = (position / LEAF_SIZE, Vec::with_capacity(WIDTH));
        let mut items = self.items[leaf].0;
        items.as_flattened_mut()[position % LEAF_SIZE] = f64::NAN;
        let (mut sum, mut slot) = (add_up(items.as_flattened()), self.leaf_slots[leaf] as usize);
        while let Some(&above) = self.node_slots.get(slot / WIDTH) {
            let mut children = self.subtrees[slot / WIDTH].0[0];
            children[slot % WIDTH] = sum;
            path.push(Ancestor { node: slot / WIDTH, lane: slot % WIDTH, children });
            (sum, slot) = (add_up(&children), above as usize);
        }
        Weighing { table: self, total: or_zero(sum), omitted: Some(Omitted { leaf, items, path }) }
    }

    /// The sum of the weights' squares.
    pub fn squares(&self) -> f64 {
        let all = (0..self.items.len()).flat_map(|leaf| self.of_items(leaf));
        all.fold(Sum::default(), |sum, weight| sum + Sum::from(weight * weight)).value()
    }

    /// The weight of the item at a position.
    #[inline]
    pub(crate) fn get(&self, position: usize) -> f64 {
        or_zero(self.items[position / LEAF_SIZE].0.as_flattened()[position % LEAF_SIZE])
    }

    /// The bytes that the table holds on the heap.
    pub fn memory_usage(&self) -> usize {
        size_of_val(&*self.subtrees)
            + size_of_val(&*self.items)
            + size_of_val(&*self.node_slots)
            + size_of_val(&*self.leaf_slots)
            + self.moments.get().map_or(0, Moments::memory_usage)
    }

    /// None if all of its items have weight 0.
    #[inline]
    pub(crate) fn of_subtree(&self, Subtree { slot, .. }: Subtree) -> Option<f64> {
        Some(self.subtrees[slot / WIDTH].0[0][slot % WIDTH]).filter(|weight| !weight.is_nan())
    }

    /// Those of a leaf's lanes, with 0 for none.
    #[inline(always)]
    pub(crate) fn of_items(&self, leaf: usize) -> [f64; LEAF_SIZE] {
        from_fn(|lane| or_zero(self.items[leaf].0.as_flattened()[lane]))
    }

    /// The sum that counts as reaching `k`. It is a little less, so that ten weights of 0.1 reach 1
    /// in any order.
    #[inline]
    pub(crate) fn short_of(&self, k: f64) -> f64 {
        k * (1.0 - self.slack)
    }

    pub(super) fn moments(&self) -> &OnceLock<Moments> {
        &self.moments
    }
}

/// The greatest power of two that divides `size`, which is above 0.
fn lowest_bit(size: f64) -> f64 {
    let bits = size.to_bits();
    let is_power = bits.trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    if is_power { size } else { size - f64::from_bits(bits & (bits - 1)) }
}

/// NaN if all are.
fn add_up(weights: &[f64]) -> f64 {
    weights
        .iter()
        .copied()
        .filter(|weight| !weight.is_nan())
        .reduce(|a, b| a + b)
        .unwrap_or(f64::NAN)
}

#[inline(always)]
fn or_zero(weight: f64) -> f64 {
    if weight.is_nan() { 0.0 } else { weight }
}

/// The weights as one query sees them.
#[derive(Debug)]
pub struct Weighing<'a> {
    pub(super) table: &'a Weights,
    total: f64,
    omitted: Option<Omitted>,
}

/// The blocks that change when one item is left out.
#[derive(Debug)]
struct Omitted {
    leaf: usize,
    items: [Block; LEAF_BLOCKS],
    path: Vec<Ancestor>,
}

#[derive(Debug)]
struct Ancestor {
    node: usize,
    /// That of the child with the item.
    lane: usize,
    children: Block,
}

impl Weighing<'_> {
    /// Their sum.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Whether they reach `k`, as far as two ways of adding them up can differ.
    pub fn reaches(&self, k: f64) -> bool {
        k <= self.total * (1.0 + 2.0 * self.table.slack)
    }

    /// As much of `k` as they hold however their sum was rounded.
    pub(crate) fn held(&self, k: f64) -> f64 {
        k.min(self.total * (1.0 - 0.25 * self.table.slack))
    }

    /// The sum to search for.
    pub(crate) fn goal(&self, k: f64) -> f64 {
        self.table.short_of(k.min(self.total))
    }

    /// Two sums of the same weights, near `goal`, differ by no more than this.
    pub(crate) fn doubt(&self, goal: f64) -> f64 {
        0.5 * self.table.slack * goal
    }

    #[inline(always)]
    pub(crate) fn of_children(&self, node: usize) -> &Block {
        self.ancestor(node).map_or(&self.table.subtrees[node].0[0], |ancestor| &ancestor.children)
    }

    #[inline(always)]
    pub(crate) fn of_leaf(&self, leaf: usize) -> &[Block; LEAF_BLOCKS] {
        match &self.omitted {
            Some(omitted) if omitted.leaf == leaf => &omitted.items,
            _ => &self.table.items[leaf].0,
        }
    }

    /// The mask of the child of `node` that has the item which is left out, if one has.
    #[inline(always)]
    pub(crate) fn changed(&self, node: usize) -> u8 {
        self.ancestor(node).map_or(0, |ancestor| 1 << ancestor.lane)
    }

    #[inline(always)]
    fn ancestor(&self, node: usize) -> Option<&Ancestor> {
        self.omitted.as_ref()?.ancestor(node)
    }
}

impl Omitted {
    #[inline(never)]
    fn ancestor(&self, node: usize) -> Option<&Ancestor> {
        self.path.iter().find(|ancestor| ancestor.node == node)
    }
}
