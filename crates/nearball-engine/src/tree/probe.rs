//! Keys from a query to a leaf's items, and bounds on them for a node's children.

use super::moments::Moments;
use super::{Aligned, Child, LEAF_BLOCKS, Link, Tree, View, Weighing};
use crate::lanes::{Lanes, Tally, lanes_of, prefetch};
use crate::measure::{Axes, Measure, Points, Ruler};

/// A query, spread over the lanes.
pub(crate) struct Probe<'a, L: Lanes, const D: usize> {
    pub(crate) ruler: Ruler<'a, L, D>,
    tree: &'a Tree<D>,
    node_radii: &'a [Aligned<2>],
    leaf_radii: &'a [Aligned<LEAF_BLOCKS>],
    weights: Option<&'a Weighing<'a>>,
    query: Points<L, D>,
}

/// A node's children. Those of no weight are unused lanes.
#[derive(Clone, Copy)]
pub(crate) struct Children<L: Lanes> {
    /// The least and the greatest key that an item of each may have.
    pub(crate) low: L::Vector,
    pub(crate) high: L::Vector,
    pub(crate) links: L::Vector,
    /// What each adds to a [`Tally`].
    pub(crate) amounts: L::Vector,
}

/// A block of a leaf's items. Those of no weight are unused lanes.
#[derive(Clone, Copy)]
pub(crate) struct Items<L: Lanes> {
    pub(crate) keys: L::Vector,
    /// What each adds to a [`Tally`].
    pub(crate) amounts: L::Vector,
}

impl<'a, L: Lanes, const D: usize> Probe<'a, L, D> {
    #[inline(always)]
    pub(crate) fn new(lanes: L, view: &View<'a, D>, query: &[f64; D]) -> Self {
        let View { tree, measure, half_sides, weights } = *view;
        let Tree { periods, node_radii, leaf_radii, .. } = tree;
        let query = &periods.as_ref().map_or(*query, |periods| periods.wrap(query));
        let ruler = Ruler { lanes, measure, axes: half_sides.map_or(tree.axes(), Axes::FromBox) };
        Self { ruler, tree, node_radii, leaf_radii, weights, query: lanes.splat_all(query) }
    }

    /// Whether loops get a copy for [`Self::as_plain`]. In more dimensions the arithmetic outweighs
    /// the branches that this saves, and the copies are the slowest to compile.
    pub(crate) const HAS_PLAIN: bool = D <= 3;

    /// The same probe, if it is among Euclidean points without weights in open space. A loop that is
    /// inlined after this call is compiled without the other cases.
    #[inline(always)]
    pub(crate) fn as_plain(&self) -> Option<Self> {
        let Ruler { lanes, measure: Measure::Squared, axes: Axes::Open } = self.ruler else {
            return None;
        };
        let ruler = Ruler::plain(lanes);
        let plain = Self { ruler, node_radii: &[], leaf_radii: &[], weights: None, ..*self };
        self.weights.is_none().then_some(plain)
    }

    /// An empty tally for its amounts.
    #[inline(always)]
    pub(crate) fn tally(&self) -> Tally<L> {
        Tally::new(self.ruler.lanes, self.weights.is_some())
    }

    #[inline(always)]
    pub(crate) fn children(&self, node: usize) -> Children<L> {
        let ([low, high], links) = (self.bounds(node), self.links(node));
        let Some(weights) = self.weights else {
            return Children { low, high, links, amounts: links };
        };
        let amounts = self.ruler.lanes.load(weights.of_children(node));
        let (low, high) = (self.if_weighty(low, amounts), self.if_weighty(high, amounts));
        Children { low, high, links, amounts }
    }

    #[inline(always)]
    pub(crate) fn items(&self, leaf: usize, block: usize) -> Items<L> {
        let (l, keys) = (self.ruler.lanes, self.keys(leaf, block));
        let Some(weights) = self.weights else { return Items { keys, amounts: Tally::ones(l) } };
        let amounts = l.load(&weights.of_leaf(leaf)[block]);
        Items { keys: self.if_weighty(keys, amounts), amounts }
    }

    /// NaN where the weight is.
    #[inline(always)]
    fn if_weighty(&self, keys: L::Vector, weights: L::Vector) -> L::Vector {
        self.ruler.lanes.add(keys, self.ruler.lanes.sub(weights, weights))
    }

    #[inline(always)]
    pub(crate) fn has_radii(&self) -> bool {
        !self.leaf_radii.is_empty()
    }

    /// The keys of one block of a leaf.
    #[inline(always)]
    pub(crate) fn keys(&self, leaf: usize, block: usize) -> L::Vector {
        let l = self.ruler.lanes;
        let keys = self.ruler.keys(self.query, self.tree.leaves[leaf].points(l, block));
        match self.leaf_radii.get(leaf) {
            Some(radii) => self.ruler.less(keys, l.load(&radii.0[block])),
            None => keys,
        }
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
            Some(radii) => [
                self.ruler.less(low, l.load(&radii.0[1])),
                self.ruler.less(high, l.load(&radii.0[0])),
            ],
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

    /// The mean squared Euclidean distance to each child's centres, and the mask of the children
    /// for which it holds: in a periodic box, those whose centres are all reached the same way round.
    /// Nor does it hold for a child with an item that is left out.
    #[inline(always)]
    pub(crate) fn mean_squares(&self, node: usize, moments: &Moments) -> (L::Vector, u8) {
        let l = self.ruler.lanes;
        let [min, max] = self.tree.nodes[node].boxes(l);
        let mut offsets = self.query;
        let mut known = !self.weights.map_or(0, |weights| weights.changed(node));
        for axis in 0..D {
            let from_corner = l.sub(self.query[axis], min[axis]);
            offsets[axis] =
                self.ruler.wrap(axis, l.sub(from_corner, l.load(moments.mean::<D>(node, axis))));
            if let Axes::Periodic(periods) = self.ruler.axes {
                let [near, far] =
                    self.ruler.offset_range([self.query[axis]; 2], [min[axis], max[axis]]);
                let half = l.splat(0.5 * periods.0[axis]);
                known &= l.le(far, half) | l.le(half, near);
            }
        }
        (l.add(self.ruler.squares(offsets), l.load(moments.variance::<D>(node))), known)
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
