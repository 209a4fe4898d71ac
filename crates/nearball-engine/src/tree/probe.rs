//! A probe: one query, ready to be measured against the tree eight lanes at a time.
//!
//! It gives the keys of a leaf's items, and bounds on the keys in a node's children. The metric, the
//! box, the radii and the weights are all applied here, so a walk that uses a probe serves every one.

use super::moments::Moments;
use super::{Aligned, Child, LEAF_BLOCKS, LEAF_SIZE, Link, Tree, View, WeightsView};
use crate::lanes::{Block, Lanes, Tally, lanes_of, prefetch};
use crate::measure::{Axes, Measure, Points, Ruler};

/// A query, repeated in every lane, with the tree and the tables that it is measured against.
pub(crate) struct Probe<'a, L: Lanes, const D: usize> {
    pub(crate) ruler: Ruler<'a, L, D>,
    pub(crate) tree: &'a Tree<D>,
    node_radii: &'a [Aligned<2>],
    leaf_radii: &'a [Aligned<LEAF_BLOCKS>],
    weights: Option<&'a WeightsView<'a>>,
    pub(crate) query: Points<L, D>,
    query_radius: f64,
}

/// A node's children as a query sees them. A child of weight 0 reads as an unused lane.
#[derive(Clone, Copy)]
pub(crate) struct ChildBounds<L: Lanes> {
    /// The least and the greatest key that an item of each may have.
    pub(crate) low: L::Vector,
    pub(crate) high: L::Vector,
    pub(crate) links: L::Vector,
    /// What each adds to a [`Tally`].
    pub(crate) amounts: L::Vector,
}

/// A block of a leaf's items as a query sees them. An item of weight 0 reads as an unused lane.
#[derive(Clone, Copy)]
pub(crate) struct ItemKeys<L: Lanes> {
    pub(crate) keys: L::Vector,
    /// What each adds to a [`Tally`].
    pub(crate) amounts: L::Vector,
}

impl<'a, L: Lanes, const D: usize> Probe<'a, L, D> {
    #[inline(always)]
    pub(crate) fn new(lanes: L, view: &View<'a, D>, query: &[f64; D]) -> Self {
        let View { tree, measure, half_sides, query_radius, weights } = *view;
        let Tree { periods, node_radii, leaf_radii, .. } = tree;
        let query = &periods.as_ref().map_or(*query, |periods| periods.wrap(query));
        let ruler = Ruler { lanes, measure, axes: half_sides.map_or(tree.axes(), Axes::FromBox) };
        let query = lanes.splat_all(query);
        Self { ruler, tree, node_radii, leaf_radii, weights, query, query_radius }
    }

    /// The probe whose query is the tree's own item at `position`, with its radius.
    #[inline(always)]
    pub(crate) fn at_item(&self, position: usize) -> Self {
        let (leaf, lane) = (position / LEAF_SIZE, position % LEAF_SIZE);
        Self {
            query: self.tree.leaves[leaf].splat_center(self.ruler.lanes, lane),
            query_radius: self
                .leaf_radii
                .get(leaf)
                .map_or(0.0, |radii| radii.0.as_flattened()[lane]),
            ..*self
        }
    }

    /// Runs `search`, which must be an `#[inline(always)]` closure, on this probe.
    ///
    /// Up to three dimensions it is compiled twice. The second copy is for the commonest case, Euclidean
    /// points without weights in open space, and has no branch for any other. In more dimensions the
    /// arithmetic outweighs those branches, and the copies are the slowest to compile. A
    /// [fallback](Lanes::IS_FALLBACK) has too few users to repay its copies.
    #[inline(always)]
    pub(crate) fn specialized<T>(&self, search: impl FnOnce(&Self) -> T) -> T {
        if const { D <= 3 && !L::IS_FALLBACK }
            && let Ruler { lanes, measure: Measure::Squared, axes: Axes::Open } = self.ruler
            && self.weights.is_none()
        {
            let ruler = Ruler::plain(lanes);
            return search(&Self {
                ruler,
                node_radii: &[],
                leaf_radii: &[],
                weights: None,
                ..*self
            });
        }
        search(self)
    }

    #[inline(always)]
    pub(crate) fn lanes(&self) -> L {
        self.ruler.lanes
    }

    #[inline(always)]
    pub(crate) fn root(&self) -> Link {
        self.tree.root()
    }

    /// An empty tally of the kind that this probe's amounts need.
    #[inline(always)]
    pub(crate) fn tally(&self) -> Tally<L> {
        Tally::new(self.ruler.lanes, self.weights.is_some())
    }

    #[inline(always)]
    pub(crate) fn children(&self, node: usize) -> ChildBounds<L> {
        let ([low, high], links) = (self.bounds(node), self.links(node));
        let Some(weights) = self.weights else {
            return ChildBounds { low, high, links, amounts: links };
        };
        let amounts = self.ruler.lanes.load(weights.of_children(node));
        let (low, high) =
            (self.masked_by_weight(low, amounts), self.masked_by_weight(high, amounts));
        ChildBounds { low, high, links, amounts }
    }

    #[inline(always)]
    pub(crate) fn items(&self, leaf: usize, block: usize) -> ItemKeys<L> {
        let (l, keys) = (self.ruler.lanes, self.keys(leaf, block));
        let Some(weights) = self.weights else { return ItemKeys { keys, amounts: Tally::ones(l) } };
        let amounts = l.load(&weights.of_leaf(leaf)[block]);
        ItemKeys { keys: self.masked_by_weight(keys, amounts), amounts }
    }

    /// The number of items behind each link, as real numbers.
    #[inline(always)]
    pub(crate) fn counts(&self, links: L::Vector) -> L::Vector {
        let mut lanes = self.ruler.lanes.store(links);
        for lane in &mut lanes {
            *lane = f64::from(Link::from_lane(*lane).count() as i32);
        }
        self.ruler.lanes.load(&lanes)
    }

    /// The amounts of a node's children as real numbers: their weights, or else their counts.
    #[inline(always)]
    pub(crate) fn child_weights(&self, amounts: L::Vector) -> L::Vector {
        if self.weights.is_some() { amounts } else { self.counts(amounts) }
    }

    /// The amounts of some items as real numbers: their weights, or else 1.
    #[inline(always)]
    pub(crate) fn item_weights(&self, amounts: L::Vector) -> L::Vector {
        if self.weights.is_some() { amounts } else { self.ruler.lanes.splat(1.0) }
    }

    /// Masks the keys of items with no weight. A weight of 0 is stored as NaN, which the sum passes on
    /// to the key, and which fails every comparison.
    #[inline(always)]
    fn masked_by_weight(&self, keys: L::Vector, weights: L::Vector) -> L::Vector {
        self.ruler.lanes.add(keys, self.ruler.lanes.sub(weights, weights))
    }

    #[inline(always)]
    pub(crate) fn has_radii(&self) -> bool {
        !self.leaf_radii.is_empty()
    }

    /// The greatest radius in each child of `node`.
    #[inline(always)]
    pub(crate) fn max_radii(&self, node: usize) -> Block {
        self.node_radii.get(node).map_or(Block::default(), |radii| radii.0[1])
    }

    /// The radii of one block of a leaf.
    #[inline(always)]
    pub(crate) fn radii(&self, leaf: usize, block: usize) -> Block {
        self.leaf_radii.get(leaf).map_or(Block::default(), |radii| radii.0[block])
    }

    /// The keys of one block of a leaf.
    #[inline(always)]
    pub(crate) fn keys(&self, leaf: usize, block: usize) -> L::Vector {
        let l = self.ruler.lanes;
        let keys = self.ruler.keys(self.query, self.tree.leaves[leaf].points(l, block));
        match self.leaf_radii.get(leaf) {
            Some(radii) => self.less_radii(keys, &radii.0[block]),
            None => keys,
        }
    }

    /// Turns the keys between centres into those between balls.
    #[inline(always)]
    fn less_radii(&self, keys: L::Vector, radii: &Block) -> L::Vector {
        let l = self.ruler.lanes;
        self.ruler.saturating_sub(keys, l.add(l.splat(self.query_radius), l.load(radii)))
    }

    /// The positions of one block of a leaf, as whole numbers.
    #[inline(always)]
    pub(crate) fn positions(&self, leaf: usize, block: usize) -> L::Vector {
        let first = f64::from((leaf * LEAF_BLOCKS + block) as u32 * 8);
        let lanes = self.ruler.lanes.load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        self.ruler.lanes.add(self.ruler.lanes.splat(first), lanes)
    }

    /// The least and the greatest key that an item of each child may have.
    #[inline(always)]
    pub(crate) fn bounds(&self, node: usize) -> [L::Vector; 2] {
        let l = self.ruler.lanes;
        let [low, high] = self.ruler.bounds([self.query; 2], self.tree.nodes[node].boxes(l));
        match self.node_radii.get(node) {
            Some(radii) => [self.less_radii(low, &radii.0[1]), self.less_radii(high, &radii.0[0])],
            None => [low, high],
        }
    }

    /// The mask of the children whose centres' box holds the query.
    #[inline(always)]
    pub(crate) fn around(&self, node: usize) -> u8 {
        let (l, boxes) = (self.ruler.lanes, &self.tree.nodes[node]);
        let mut mask = u8::MAX;
        for axis in 0..D {
            mask &= l.le(l.load(&boxes.min[axis]), self.query[axis])
                & l.le(self.query[axis], l.load(&boxes.max[axis]));
        }
        mask
    }

    /// The mean squared Euclidean distance to each child's centres, and the mask of the children for
    /// which that is right. It is wrong for a child whose centres the query reaches both ways round a
    /// periodic box, and for the child with an item that the query leaves out.
    ///
    /// A distance round the box is rounded at the scale of the period, and the moments do not repeat that
    /// rounding. So such a child counts only along a period of up to `max_period`.
    #[inline(always)]
    pub(crate) fn mean_squares(
        &self,
        node: usize,
        moments: &Moments,
        max_period: f64,
    ) -> (L::Vector, u8) {
        let l = self.ruler.lanes;
        let [min, _] = self.tree.nodes[node].boxes(l);
        let mut offsets = self.query;
        let known = !self.weights.map_or(0, |weights| weights.omitted_child_mask(node))
            & self.reached_one_way(node, max_period);
        for axis in 0..D {
            let from_corner = l.sub(self.query[axis], min[axis]);
            offsets[axis] =
                self.ruler.wrap(axis, l.sub(from_corner, l.load(moments.mean::<D>(node, axis))));
        }
        (l.add(self.ruler.squares(offsets), l.load(moments.variance::<D>(node))), known)
    }

    /// The mask of the children whose centres the query reaches all the same way round a periodic box. A centre
    /// at exactly half a period is reached the direct way. Along a period above `max_period`, only that way counts.
    #[inline(always)]
    pub(crate) fn reached_one_way(&self, node: usize, max_period: f64) -> u8 {
        let Axes::Periodic(periods) = self.ruler.axes else { return u8::MAX };
        let (l, mut mask) = (self.ruler.lanes, u8::MAX);
        let [min, max] = self.tree.nodes[node].boxes(l);
        for axis in 0..D {
            let [near, far] =
                self.ruler.offset_range([self.query[axis]; 2], [min[axis], max[axis]]);
            let half = l.splat(0.5 * periods.0[axis]);
            let round_the_box = if periods.0[axis] <= max_period { l.lt(half, near) } else { 0 };
            mask &= l.le(far, half) | round_the_box;
        }
        mask
    }

    #[inline(always)]
    pub(crate) fn links(&self, node: usize) -> L::Vector {
        self.ruler.lanes.load(&self.tree.nodes[node].links)
    }

    /// [`Self::prefetch`] for the masked children of `node`.
    #[inline(always)]
    pub(crate) fn prefetch_children(&self, node: usize, mask: u8) {
        for lane in lanes_of(mask) {
            self.prefetch(self.tree.link(node, lane));
        }
    }

    /// Starts to load the weights that opening `link` will read.
    #[inline(always)]
    pub(crate) fn prefetch_weights(&self, link: Link) {
        match (self.weights, link.child()) {
            (Some(weights), Child::Node(node)) => prefetch(weights.of_children(node)),
            (Some(weights), Child::Leaf(leaf)) => {
                weights.of_leaf(leaf).iter().for_each(|block| prefetch(block));
            }
            (None, _) => {}
        }
    }

    /// Starts to load what opening `link` will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, link: Link) {
        let tree = self.tree;
        let (boxes, radii) = match link.child() {
            Child::Node(node) => {
                prefetch(&tree.nodes[node].links);
                for block in &tree.nodes[node].max {
                    prefetch(block);
                }
                (&tree.nodes[node].min[..], tree.node_radii.get(node).map(|radii| &radii.0[..]))
            }
            Child::Leaf(leaf) => (
                tree.leaves[leaf].centers.as_flattened(),
                tree.leaf_radii.get(leaf).map(|radii| &radii.0[..]),
            ),
        };
        for block in boxes {
            prefetch(block);
        }
        for block in radii.unwrap_or_default() {
            prefetch(block);
        }
    }
}
