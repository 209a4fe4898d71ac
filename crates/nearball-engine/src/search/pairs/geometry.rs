//! The two measurements of the pair walk, as vector kernels: bounds on the gaps between a subtree
//! and the children of a node, and the gaps between the items of two leaves.
//!
//! The walk reaches them through [`PairGeometry`], which hides the dimension.

use super::distance_moments::{DistanceMoments, DistanceMomentsKernel};
use super::spanning::LeafSearch;
use crate::lanes::{Block, Kernel, Lanes, WIDTH, prefetch};
use crate::measure::{Axes, Boxes, Measure, Points, Ruler};
use crate::tree::{Extent, LEAF_BLOCKS, LEAF_SIZE, Subtree, Tree};

/// A set of a leaf's items, with a bit for each lane and lane 0 in the lowest bit.
pub(super) type ItemMask = u16;

/// The node that a step of the walk splits into its children.
#[derive(Clone, Copy)]
pub(super) struct OpenedNode {
    /// 0 if the node is in the first tree, and 1 if it is in the second.
    pub(super) side: usize,
    pub(super) node: usize,
}

/// The children of a node, one in each lane, with bounds on their gaps to one other subtree.
pub(super) struct ChildGaps {
    pub(super) links: Block,
    /// No pair between the child and the other subtree has a smaller key.
    pub(super) lows: Block,
    /// No such pair has a greater key.
    pub(super) highs: Block,
    /// The mask of the children whose lower bound is within the cutoff.
    pub(super) near: u8,
}

/// The keys of the gaps between two leaves, as a table with a column for each lane of the second
/// leaf. An item of the first leaf has a row only if the visitor asked for it, and it is within the
/// cutoff of the second leaf's bounds.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Tile {
    /// The rows. An entry that stands for no pair is NaN.
    keys: [[Block; LEAF_BLOCKS]; LEAF_SIZE],
    /// For each row, the items of the second leaf that are within the cutoff. It is 0 past the last
    /// row.
    within: [ItemMask; LEAF_SIZE],
    /// For each row, its item's lane in the first leaf.
    lanes: [u8; LEAF_SIZE],
    /// The number of rows.
    len: usize,
}

impl Tile {
    #[inline(always)]
    pub(super) fn keys(&self) -> &[[Block; LEAF_BLOCKS]] {
        &self.keys[..self.len]
    }

    /// For each row, its item's lane in the first leaf, and the items of the second leaf that are
    /// within the cutoff.
    #[inline(always)]
    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, ItemMask)> {
        let rows = self.lanes.iter().zip(&self.within).take(self.len);
        rows.map(|(&lane, &within)| (usize::from(lane) % LEAF_SIZE, within))
    }

    /// The number of pairs within the cutoff.
    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        self.words().map(|word| word.count_ones() as usize).sum()
    }

    /// Calls `visit` for each pair within the cutoff, with its lane in each leaf and its key.
    #[inline(always)]
    pub(super) fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        // One loop covers four rows, because the exit of each loop is a mispredicted branch.
        for (number, mut word) in self.words().enumerate() {
            while word != 0 {
                let bit = 64 * number + word.trailing_zeros() as usize;
                let (row, lane) = (bit / LEAF_SIZE % LEAF_SIZE, bit % LEAF_SIZE);
                let first = usize::from(self.lanes[row]) % LEAF_SIZE;
                visit(first, lane, self.keys[row].as_flattened()[lane]);
                word &= word - 1;
            }
        }
    }

    /// The masks in `within`, four rows to a word.
    #[inline(always)]
    fn words(&self) -> impl Iterator<Item = u64> {
        let word =
            |rows: &[ItemMask; 4]| rows.iter().rfold(0, |word, &row| word << 16 | u64::from(row));
        self.within.as_chunks().0.iter().map(word)
    }

    /// For a leaf that is paired with itself: keeps each pair once, and no item with itself.
    pub(super) fn keep_upper_triangle(&mut self) {
        for row in 0..self.len {
            let lane = usize::from(self.lanes[row]);
            self.within[row] &= !1 << lane;
            self.keys[row].as_flattened_mut()[..=lane].fill(f64::NAN);
        }
    }
}

/// The measure of a step, and the key beyond which the step has no use for a pair.
#[derive(Clone, Copy)]
pub(super) struct Cutoff {
    pub(super) measure: Measure,
    pub(super) key: f64,
}

/// The measurements between two trees, behind an interface that has no dimension.
pub(super) trait PairGeometry: Sync {
    /// Bounds the gaps between each child of the opened node and `fixed`, a subtree on the other
    /// side.
    fn child_gaps(&self, opened: OpenedNode, fixed: Subtree, cutoff: Cutoff) -> ChildGaps;
    /// Describes the squared distances between each child and `fixed` by their moments. Keys must
    /// be squared distances, `highs` must be the upper bounds from [`Self::child_gaps`], and
    /// `fixed` must not be a root.
    fn distance_moments(
        &self,
        opened: OpenedNode,
        fixed: Subtree,
        highs: &Block,
    ) -> DistanceMoments;
    /// Measures two leaves into `tile`. Only the `wanted` items of the first leaf can get a row.
    fn fill_tile(&self, leaves: &[Subtree; 2], wanted: ItemMask, cutoff: Cutoff, tile: &mut Tile);
    /// Searches the first tree for the shortest edges that leave the components of one leaf's items.
    fn search_edges(&self, measure: Measure, search: LeafSearch<'_, '_>);
}

impl<const D: usize> PairGeometry for [&Tree<D>; 2] {
    fn child_gaps(
        &self,
        OpenedNode { side, node }: OpenedNode,
        fixed: Subtree,
        cutoff: Cutoff,
    ) -> ChildGaps {
        let (tree, from) = (self[side], &self[1 - side].extent_of(fixed));
        tree.isa.run(ChildGapsKernel { tree, node, from, cutoff: &cutoff })
    }

    fn distance_moments(
        &self,
        OpenedNode { side, node }: OpenedNode,
        fixed: Subtree,
        highs: &Block,
    ) -> DistanceMoments {
        self[side].isa.run(DistanceMomentsKernel {
            trees: [self[1 - side], self[side]],
            fixed,
            node,
            highs,
        })
    }

    fn fill_tile(&self, leaves: &[Subtree; 2], wanted: ItemMask, cutoff: Cutoff, tile: &mut Tile) {
        self[0].isa.run(TileKernel { trees: self, leaves, wanted, cutoff: &cutoff, tile });
    }

    fn search_edges(&self, measure: Measure, search: LeafSearch<'_, '_>) {
        self[0].view(measure).search_edges(search);
    }
}

/// The box of `extent`'s centres, in every lane.
#[inline(always)]
fn splat_box<L: Lanes, const D: usize>(l: L, extent: &Extent<D>) -> Boxes<L, D> {
    [l.splat_all(&extent.centers.min), l.splat_all(&extent.centers.max)]
}

/// The kernel of [`PairGeometry::child_gaps`].
struct ChildGapsKernel<'a, const D: usize> {
    tree: &'a Tree<D>,
    node: usize,
    from: &'a Extent<D>,
    cutoff: &'a Cutoff,
}

impl<const D: usize> Kernel for ChildGapsKernel<'_, D> {
    type Output = ChildGaps;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> ChildGaps {
        let Self { tree, node, from, cutoff } = self;
        let ruler = Ruler { lanes: l, measure: cutoff.measure, axes: tree.axes() };
        let [low, high] = ruler.bounds(splat_box(l, from), tree.nodes[node].boxes(l));
        let [least, greatest] = l.load_all(tree.node_radii.get(node).map_or(NO_RADII, |r| &r.0));
        let low = ruler.saturating_sub(low, l.add(l.splat(from.radii[1]), greatest));
        let high = ruler.saturating_sub(high, l.add(l.splat(from.radii[0]), least));
        let (links, near) = (tree.nodes[node].links, l.le(low, l.splat(cutoff.key)));
        ChildGaps { links, lows: l.store(low), highs: l.store(high), near }
    }
}

/// Stands in for a row of the balls' radii, in a tree of points.
const NO_RADII: &[Block; 2] = &[[0.0; WIDTH]; 2];

/// The kernel of [`PairGeometry::fill_tile`].
struct TileKernel<'a, const D: usize> {
    trees: &'a [&'a Tree<D>; 2],
    leaves: &'a [Subtree; 2],
    wanted: ItemMask,
    cutoff: &'a Cutoff,
    tile: &'a mut Tile,
}

impl<const D: usize> Kernel for TileKernel<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { trees: [first, second], leaves, cutoff, .. } = self;
        let extent = second.extent_of(leaves[1]);
        // In a periodic box, most pairs of leaves need no wrapping, and take the loop for open
        // space.
        let is_direct = first.periods.as_ref().is_none_or(|periods| {
            periods.are_direct(&first.extent_of(leaves[0]).centers, &extent.centers)
        });
        if is_direct && matches!(cutoff.measure, Measure::Squared) {
            return self.fill_tile::<L, false>(Ruler::plain(l), &extent);
        }
        let axes = if is_direct { Axes::Open } else { first.axes() };
        self.fill_tile::<L, true>(Ruler { lanes: l, measure: cutoff.measure, axes }, &extent);
    }
}

impl<const D: usize> TileKernel<'_, D> {
    /// `extent` bounds the second leaf. `HAS_RADII` may be false only if both trees hold points.
    #[inline(always)]
    fn fill_tile<L: Lanes, const HAS_RADII: bool>(
        self,
        ruler: Ruler<'_, L, D>,
        extent: &Extent<D>,
    ) {
        let Self { trees, leaves, wanted, cutoff, tile } = self;
        let (l, cutoff) = (ruler.lanes, ruler.lanes.splat(cutoff.key));
        let leaf = |side: usize| &trees[side].leaves[leaves[side].leaf()];
        let radii = |side: usize| {
            trees[side].leaf_radii.get(leaves[side].leaf()).map_or(NO_RADII, |radii| &radii.0)
        };
        let (first, second, own_radii, other_radii) = (leaf(0), leaf(1), radii(0), radii(1));

        // A list of pairs reads the ids next.
        prefetch(&first.ids);
        prefetch(&second.ids);
        let mut near = [0; LEAF_BLOCKS];
        for (block, near) in near.iter_mut().enumerate() {
            let [mut low, _] = ruler.bounds([first.points(l, block); 2], splat_box(l, extent));
            if HAS_RADII {
                low = ruler.saturating_sub(
                    low,
                    l.add(l.load(&own_radii[block]), l.splat(extent.radii[1])),
                );
            }
            *near = l.le(low, cutoff);
        }

        let others: [Points<L, D>; LEAF_BLOCKS] = [second.points(l, 0), second.points(l, 1)];
        let (mut rows, mut row) = (wanted & ItemMask::from_le_bytes(near), 0);
        tile.within = [0; LEAF_SIZE];
        while rows != 0 {
            let lane = rows.trailing_zeros() as usize % LEAF_SIZE;
            let (from, mut within) = (first.splat_center(l, lane), [0; LEAF_BLOCKS]);
            for block in 0..LEAF_BLOCKS {
                let mut keys = ruler.keys(from, others[block]);
                if HAS_RADII {
                    let own = l.splat(own_radii.as_flattened()[lane]);
                    keys = ruler.saturating_sub(keys, l.add(own, l.load(&other_radii[block])));
                }
                tile.keys[row % LEAF_SIZE][block] = l.store(keys);
                within[block] = l.le(keys, cutoff);
            }
            tile.within[row % LEAF_SIZE] = ItemMask::from_le_bytes(within);
            tile.lanes[row % LEAF_SIZE] = lane as u8;
            (rows, row) = (rows & (rows - 1), row + 1);
        }
        tile.len = row;
    }
}
