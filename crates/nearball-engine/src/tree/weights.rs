//! The weights table: the weight of each item of a tree, and the total weight of each subtree.
//!
//! A plain search adds up the numbers of items in the subtrees that it passes. A weighted search
//! adds up their totals from this table instead, so an item of weight `w` acts as `w` copies of
//! itself. The table lies beside the tree, in the same order of lanes, so one tree serves any
//! number of tables. A table takes one pass to build, and about 9 bytes for each item.
//!
//! An item of weight 0 is stored as NaN, and so is a subtree that has only such items. A
//! [`Probe`](super::probe::Probe) carries that NaN into the keys, where it fails every comparison.
//! A search therefore treats those items as unused lanes, and never opens or returns them.
//! The pair walk reads such a weight as 0 instead, so in DBSCAN the item can still be a core, and link others.
//!
//! A search reads the table through a [`WeightsView`], which can leave out one item for a query at
//! that item's own centre. The view then holds its own copies of the sums on the path from that
//! item to the root. The table itself never changes, so threads can share it.
//!
//! Sums of weights round, and two searches may add the same weights in different orders. So a
//! search for a total of `k` accepts a sum that is short of `k` by the share [`SLACK`]: ten weights
//! of 0.1 then reach 1 in any order. If all sums are exact, as for whole weights with a total under
//! 2⁵³, there is no slack.

use std::array::from_fn;

use super::cached::Cached;
use super::covariances::Covariances;
use super::moments::Moments;
use super::{Aligned, Child, LEAF_BLOCKS, LEAF_SIZE, Subtree, Topology, Tree};
use crate::lanes::{Block, CompensatedSum, WIDTH};
use crate::memory::{self, AllocationRefused};

/// The share by which a sum of weights may fall short of its target. Rounding moves a sum of
/// weights that are not negative by less than a quarter of this share.
const SLACK: f64 = 1.0 / (1_u64 << 42) as f64;
/// Multiples of a power of two add up exactly, while their sum is below this multiple of that
/// power.
const MAX_EXACT_MULTIPLE: f64 = (1_u64 << 53) as f64;

/// The weight of each item of one tree, and the total of each subtree.
#[derive(Clone, Debug)]
pub struct Weights {
    /// The total weight of each subtree, by slot: a block for each node's children, and a last
    /// block for the root. A subtree in which every weight is 0 has NaN.
    subtrees: Vec<Aligned<1>>,
    /// The weight of each item, by position. A weight of 0 and an unused lane are NaN.
    items: Vec<Aligned<LEAF_BLOCKS>>,
    /// The slot of each node, which leads to its parent.
    node_slots: Vec<u32>,
    /// The slot of each leaf.
    leaf_slots: Vec<u32>,
    /// [`SLACK`], or 0 if all sums are exact.
    slack: f64,
    /// The tree's moments and covariances under these weights. They are worked out at their first use.
    moments: Cached<Moments>,
    covariances: Cached<Covariances>,
}

impl<const D: usize> Tree<D> {
    /// The weights table for this tree. `weights` has a finite weight for each id.
    ///
    /// # Errors
    ///
    /// [`AllocationRefused`] if there is no memory for the table.
    pub fn weights_table(&self, weights: &[f64]) -> Result<Weights, AllocationRefused> {
        Weights::new(self, weights)
    }
}

impl Weights {
    fn new(tree: &dyn Topology, weights: &[f64]) -> Result<Self, AllocationRefused> {
        let (nodes, leaves) = (tree.root_subtree().slot / WIDTH, tree.len().div_ceil(LEAF_SIZE));
        let sizes = weights.iter().map(|weight| weight.abs()).filter(|&size| size > 0.0);
        let unit = sizes.clone().map(lowest_bit).fold(f64::INFINITY, f64::min);
        let is_exact = sizes.sum::<f64>() < MAX_EXACT_MULTIPLE * unit;
        let mut table = Self {
            subtrees: memory::try_filled(nodes + 1, Aligned([[f64::NAN; WIDTH]]))?,
            items: memory::try_filled(leaves, Aligned([[f64::NAN; WIDTH]; LEAF_BLOCKS]))?,
            node_slots: memory::try_filled(nodes, tree.root_subtree().slot as u32)?,
            leaf_slots: memory::try_filled(leaves, 0)?,
            slack: if is_exact { 0.0 } else { SLACK },
            moments: Cached::default(),
            covariances: Cached::default(),
        };
        for Subtree { link, slot } in tree.bottom_up() {
            let (parts, own_slot) = match link.child() {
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
            *own_slot = slot as u32;
            table.subtrees[slot / WIDTH].0[0][slot % WIDTH] = sum_ignoring_nan(parts);
        }
        Ok(table)
    }

    /// The view that has every item's weight.
    pub fn all(&self) -> WeightsView<'_> {
        let total = or_zero(self.subtrees[self.node_slots.len()].0[0][0]);
        WeightsView { table: self, total, omitted: None }
    }

    /// The view that leaves out the item at `position`. The totals of the subtrees around that item
    /// are added up again, because subtracting a weight that dwarfs the others would leave none of
    /// their digits.
    pub fn without(&self, position: usize) -> WeightsView<'_> {
        let (leaf, mut path) = (position / LEAF_SIZE, Vec::with_capacity(WIDTH));
        let mut items = self.items[leaf].0;
        items.as_flattened_mut()[position % LEAF_SIZE] = f64::NAN;
        let (mut sum, mut slot) =
            (sum_ignoring_nan(items.as_flattened()), self.leaf_slots[leaf] as usize);
        while let Some(&above) = self.node_slots.get(slot / WIDTH) {
            let mut children = self.subtrees[slot / WIDTH].0[0];
            children[slot % WIDTH] = sum;
            path.push(Ancestor { node: slot / WIDTH, lane: slot % WIDTH, children });
            (sum, slot) = (sum_ignoring_nan(&children), above as usize);
        }
        WeightsView {
            table: self,
            total: or_zero(sum),
            omitted: Some(Omitted { leaf, items, path }),
        }
    }

    /// The sum of the weights' squares.
    pub fn squares(&self) -> f64 {
        let all = (0..self.items.len()).flat_map(|leaf| self.of_items(leaf));
        all.fold(CompensatedSum::default(), |sum, weight| {
            sum + CompensatedSum::from(weight * weight)
        })
        .value()
    }

    /// The weight of the item at a position.
    #[inline]
    pub fn get(&self, position: usize) -> f64 {
        or_zero(self.items[position / LEAF_SIZE].0.as_flattened()[position % LEAF_SIZE])
    }

    /// The bytes that the table holds on the heap.
    pub fn memory_usage(&self) -> usize {
        size_of_val(&*self.subtrees)
            + size_of_val(&*self.items)
            + size_of_val(&*self.node_slots)
            + size_of_val(&*self.leaf_slots)
            + self.moments.get().map_or(0, Moments::memory_usage)
            + self.covariances.get().map_or(0, Covariances::memory_usage)
    }

    /// The total weight of a subtree, or `None` if all of its items have weight 0.
    #[inline]
    pub(crate) fn of_subtree(&self, Subtree { slot, .. }: Subtree) -> Option<f64> {
        Some(self.subtrees[slot / WIDTH].0[0][slot % WIDTH]).filter(|weight| !weight.is_nan())
    }

    /// The weight in each lane of a leaf, with 0 in place of NaN.
    #[inline(always)]
    pub(crate) fn of_items(&self, leaf: usize) -> [f64; LEAF_SIZE] {
        from_fn(|lane| or_zero(self.items[leaf].0.as_flattened()[lane]))
    }

    /// The least sum that counts as reaching `k`: `k` less the slack. DBSCAN tests its cores by this.
    #[inline]
    pub(crate) fn threshold(&self, k: f64) -> f64 {
        k * (1.0 - self.slack)
    }

    pub(super) fn moments(&self) -> &Cached<Moments> {
        &self.moments
    }

    pub(super) fn covariances(&self) -> &Cached<Covariances> {
        &self.covariances
    }
}

/// The greatest power of two that divides `size`, which is above 0.
fn lowest_bit(size: f64) -> f64 {
    let bits = size.to_bits();
    let is_power = bits.trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    if is_power { size } else { size - f64::from_bits(bits & (bits - 1)) }
}

/// The sum of the weights that are not NaN, or NaN if there are none.
fn sum_ignoring_nan(weights: &[f64]) -> f64 {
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

/// The weights as one query sees them: the whole table, or the table without one item.
#[derive(Debug)]
pub struct WeightsView<'a> {
    pub(super) table: &'a Weights,
    /// The sum of the weights in this view.
    total: f64,
    omitted: Option<Omitted>,
}

/// The blocks that replace those of the table when one item is left out.
#[derive(Debug)]
struct Omitted {
    leaf: usize,
    /// The weights of the item's leaf, with NaN for the item.
    items: [Block; LEAF_BLOCKS],
    /// The nodes above that leaf, up to the root.
    path: Vec<Ancestor>,
}

/// A node above the item that is left out.
#[derive(Debug)]
struct Ancestor {
    node: usize,
    /// The lane of the child that holds the item.
    lane: usize,
    /// The total of each child, without the item.
    children: Block,
}

impl WeightsView<'_> {
    /// The sum of the weights.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Whether a caller may ask for `k`, which the total must reach. The test is lenient, so that a caller's own sum of the
    /// same weights passes, however it was rounded.
    pub fn reaches(&self, k: f64) -> bool {
        k <= self.total * (1.0 + 2.0 * self.table.slack)
    }

    /// The weight that a mean divides by: `k`, lowered if need be to a sum that the weights reach in any
    /// order of addition. It has no slack taken off, which would change the mean.
    pub(crate) fn capped(&self, k: f64) -> f64 {
        k.min(self.total * (1.0 - 0.25 * self.table.slack))
    }

    /// The sum at which a k-th search for a weight of `k` stops: `k`, or the total if that is less, less
    /// the slack.
    pub(crate) fn target_sum(&self, k: f64) -> f64 {
        self.table.threshold(k.min(self.total))
    }

    /// Two sums of the same weights, near `goal`, differ by no more than this.
    pub(crate) fn rounding_margin(&self, goal: f64) -> f64 {
        0.5 * self.table.slack * goal
    }

    /// The total weight of each child of `node`, with NaN where all weights are 0.
    #[inline(always)]
    pub(crate) fn of_children(&self, node: usize) -> &Block {
        self.ancestor(node).map_or(&self.table.subtrees[node].0[0], |ancestor| &ancestor.children)
    }

    /// The weight of each item of `leaf`, with NaN for 0.
    #[inline(always)]
    pub(crate) fn of_leaf(&self, leaf: usize) -> &[Block; LEAF_BLOCKS] {
        match &self.omitted {
            Some(omitted) if omitted.leaf == leaf => &omitted.items,
            _ => &self.table.items[leaf].0,
        }
    }

    /// The mask of the child of `node` that holds the item which is left out, or 0 if no child
    /// does.
    #[inline(always)]
    pub(crate) fn omitted_child_mask(&self, node: usize) -> u8 {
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
