//! The two vector steps of a walk: a subtree against a node's children, and a leaf against a leaf.

use super::blur::{Blur, Scatter};
use crate::lanes::{Block, Kernel, Lanes, WIDTH, prefetch};
use crate::measure::{Axes, Boxes, Measure, Points, Ruler};
use crate::tree::{Extent, LEAF_BLOCKS, LEAF_SIZE, Subtree, Tree};

/// A mask of a leaf's items, the first lowest.
pub(super) type Items = u16;

/// A node that is opened, in the first tree or the second.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub(super) side: usize,
    pub(super) node: usize,
}

/// The children of a node, with bounds on their keys from some subtree.
pub(super) struct Children {
    pub(super) links: Block,
    pub(super) lows: Block,
    pub(super) highs: Block,
    /// The mask of those with a low bound within the limit.
    pub(super) near: u8,
}

/// The keys between two leaves. It has a row for each item of the first that may matter.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Tile {
    keys: [[Block; LEAF_BLOCKS]; LEAF_SIZE],
    /// For each row, the items of the second leaf that are within the limit.
    within: [Items; LEAF_SIZE],
    /// For each row, its item's lane in the first leaf.
    lanes: [u8; LEAF_SIZE],
    len: usize,
}

impl Tile {
    #[inline(always)]
    pub(super) fn keys(&self) -> &[[Block; LEAF_BLOCKS]] {
        &self.keys[..self.len]
    }

    /// Each row's lane in the first leaf, and the items of the second that are within the limit.
    #[inline(always)]
    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, Items)> {
        let rows = self.lanes.iter().zip(&self.within).take(self.len);
        rows.map(|(&lane, &within)| (usize::from(lane) % LEAF_SIZE, within))
    }

    /// The number of pairs within the limit.
    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        self.words().map(|word| word.count_ones() as usize).sum()
    }

    /// Shows `visit` the two lanes and the key of each pair within the limit.
    #[inline(always)]
    pub(super) fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        // Several rows at a time, since the end of each loop is a branch that cannot be foreseen.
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

    #[inline(always)]
    fn words(&self) -> impl Iterator<Item = u64> {
        let word =
            |rows: &[Items; 4]| rows.iter().rfold(0, |word, &row| word << 16 | u64::from(row));
        self.within.as_chunks().0.iter().map(word)
    }

    /// In a leaf against itself, keeps each pair once, and no item with itself.
    pub(super) fn halve(&mut self) {
        for row in 0..self.len {
            let lane = usize::from(self.lanes[row]);
            self.within[row] &= !1 << lane;
            self.keys[row].as_flattened_mut()[..=lane].fill(f64::NAN);
        }
    }
}

/// How a step measures, and the greatest key that matters to it.
#[derive(Clone, Copy)]
pub(super) struct Cutoff {
    pub(super) measure: Measure,
    pub(super) key: f64,
}

/// Two trees without their dimension.
pub(super) trait Gaps: Sync {
    /// The children that are opened, from `fixed` on the other side.
    fn children(&self, opening: Opening, fixed: Subtree, limit: Cutoff) -> Children;
    /// The same by their moments, where keys are squared distances and up to `highs`. `fixed` is
    /// no root.
    fn blur(&self, opening: Opening, fixed: Subtree, highs: &Block) -> Blur;
    /// Fills `tile` for two leaves, with no rows but the `wanted` ones.
    fn fill(&self, leaves: &[Subtree; 2], wanted: Items, limit: Cutoff, tile: &mut Tile);
}

impl<const D: usize> Gaps for [&Tree<D>; 2] {
    fn children(&self, Opening { side, node }: Opening, fixed: Subtree, limit: Cutoff) -> Children {
        let (tree, from) = (self[side], &self[1 - side].extent_of(fixed));
        tree.isa.run(Bound { tree, node, from, limit: &limit })
    }

    fn blur(&self, Opening { side, node }: Opening, fixed: Subtree, highs: &Block) -> Blur {
        self[side].isa.run(Scatter { trees: [self[1 - side], self[side]], fixed, node, highs })
    }

    fn fill(&self, leaves: &[Subtree; 2], wanted: Items, limit: Cutoff, tile: &mut Tile) {
        self[0].isa.run(Fill { trees: self, leaves, wanted, limit: &limit, tile });
    }
}

#[inline(always)]
fn spread<L: Lanes, const D: usize>(l: L, extent: &Extent<D>) -> Boxes<L, D> {
    [l.splat_all(&extent.centers.min), l.splat_all(&extent.centers.max)]
}

struct Bound<'a, const D: usize> {
    tree: &'a Tree<D>,
    node: usize,
    from: &'a Extent<D>,
    limit: &'a Cutoff,
}

impl<const D: usize> Kernel for Bound<'_, D> {
    type Output = Children;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Children {
        let Self { tree, node, from, limit } = self;
        let ruler = Ruler { lanes: l, measure: limit.measure, axes: tree.axes() };
        let [low, high] = ruler.bounds(spread(l, from), tree.nodes[node].boxes(l));
        let [least, greatest] = l.load_all(tree.node_radii.get(node).map_or(NO_RADII, |r| &r.0));
        let low = ruler.less(low, l.add(l.splat(from.radii[1]), greatest));
        let high = ruler.less(high, l.add(l.splat(from.radii[0]), least));
        let (links, near) = (tree.nodes[node].links, l.le(low, l.splat(limit.key)));
        Children { links, lows: l.store(low), highs: l.store(high), near }
    }
}

const NO_RADII: &[Block; 2] = &[[0.0; WIDTH]; 2];

struct Fill<'a, const D: usize> {
    trees: &'a [&'a Tree<D>; 2],
    leaves: &'a [Subtree; 2],
    wanted: Items,
    limit: &'a Cutoff,
    tile: &'a mut Tile,
}

impl<const D: usize> Kernel for Fill<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { trees: [first, second], leaves, limit, .. } = self;
        let extent = second.extent_of(leaves[1]);
        // Most leaves in a periodic box are nearest to each other the direct way.
        let is_direct = first.periods.as_ref().is_none_or(|periods| {
            periods.are_direct(&first.extent_of(leaves[0]).centers, &extent.centers)
        });
        if is_direct && matches!(limit.measure, Measure::Squared) {
            return self.fill::<L, false>(Ruler::plain(l), &extent);
        }
        let axes = if is_direct { Axes::Open } else { first.axes() };
        self.fill::<L, true>(Ruler { lanes: l, measure: limit.measure, axes }, &extent);
    }
}

impl<const D: usize> Fill<'_, D> {
    /// `extent` is that of the second leaf.
    #[inline(always)]
    fn fill<L: Lanes, const HAS_RADII: bool>(self, ruler: Ruler<'_, L, D>, extent: &Extent<D>) {
        let Self { trees, leaves, wanted, limit, tile } = self;
        let (l, limit) = (ruler.lanes, ruler.lanes.splat(limit.key));
        let leaf = |side: usize| &trees[side].leaves[leaves[side].leaf()];
        let radii = |side: usize| {
            trees[side].leaf_radii.get(leaves[side].leaf()).map_or(NO_RADII, |radii| &radii.0)
        };
        let (first, second, own_radii, other_radii) = (leaf(0), leaf(1), radii(0), radii(1));

        // A list reads these next.
        prefetch(&first.ids);
        prefetch(&second.ids);
        let mut near = [0; LEAF_BLOCKS];
        for (block, near) in near.iter_mut().enumerate() {
            let [mut low, _] = ruler.bounds([first.points(l, block); 2], spread(l, extent));
            if HAS_RADII {
                low = ruler.less(low, l.add(l.load(&own_radii[block]), l.splat(extent.radii[1])));
            }
            *near = l.le(low, limit);
        }

        let others: [Points<L, D>; LEAF_BLOCKS] = [second.points(l, 0), second.points(l, 1)];
        let (mut rows, mut row) = (wanted & Items::from_le_bytes(near), 0);
        tile.within = [0; LEAF_SIZE];
        while rows != 0 {
            let lane = rows.trailing_zeros() as usize % LEAF_SIZE;
            let (from, mut within) = (first.spread(l, lane), [0; LEAF_BLOCKS]);
            for block in 0..LEAF_BLOCKS {
                let mut keys = ruler.keys(from, others[block]);
                if HAS_RADII {
                    let own = l.splat(own_radii.as_flattened()[lane]);
                    keys = ruler.less(keys, l.add(own, l.load(&other_radii[block])));
                }
                tile.keys[row % LEAF_SIZE][block] = l.store(keys);
                within[block] = l.le(keys, limit);
            }
            tile.within[row % LEAF_SIZE] = Items::from_le_bytes(within);
            tile.lanes[row % LEAF_SIZE] = lane as u8;
            (rows, row) = (rows & (rows - 1), row + 1);
        }
        tile.len = row;
    }
}
